"""A lock, a session or a lease that ends at an awkward moment leaves nothing behind."""

import asyncio
import time
from contextlib import asynccontextmanager, suppress
from unittest.mock import AsyncMock, Mock

import pytest

from lipgate.core.cluster.leases import Leases
from lipgate.core.cluster.members import Member, Members
from lipgate.core.delivery.outbox import Outbox
from lipgate.core.settings import AirSettings
from lipgate.core.tasks import Supervisor
from lipgate.core.triggers.reconciler import Reconciler
from lipgate.plugin import PluginError
from lipgate.store import PostgresUrl, StoreError, open_store
from lipgate.store.postgres.session import Session
from tests.cluster.helpers import health, holds, report
from tests.support.basics import eventually
from tests.support.outputs import Recorder
from tests.support.postgres import ask


def test_a_lock_that_is_cancelled_on_its_way_stays_free(postgres_url):
    async def run():
        url = PostgresUrl(postgres_url)
        async with open_store(url) as one, open_store(url) as other:
            locking = asyncio.create_task(one.cluster.lock("work"))
            await asyncio.sleep(0)
            time.sleep(0.2)  # noqa: ASYNC251 - the server answers, and the loop does not hear it
            locking.cancel()
            await asyncio.wait([locking])
            assert await other.cluster.lock("work")

    asyncio.run(run())


def test_a_lease_that_is_lost_together_with_a_timeout_ends_its_work(postgres_url):
    """After a pause of the process, all timers are due at once."""
    begun = []

    async def run():
        async with open_store(PostgresUrl(postgres_url)) as store:
            cluster, loop = store.cluster, asyncio.get_running_loop()

            @asynccontextmanager
            async def work(lease):
                with suppress(TimeoutError):
                    async with asyncio.timeout(0.01):
                        loop.call_later(0.02, cluster.check_connected().end, "frozen")
                        loop.call_soon(time.sleep, 0.05)
                        await asyncio.Future()
                begun.append(lease)
                yield

            members = Members(cluster, Member("a", {}))
            leases = Leases(cluster, members, Supervisor(), lambda: asyncio.sleep(0))
            async with leases.campaigning("work", work):
                assert not begun

    asyncio.run(run())


@pytest.mark.parametrize("how", ["as it opens", "by the server"])
def test_a_session_that_is_ended_leaves_the_loop_idle(postgres_url, how):
    async def run():
        session = Session(PostgresUrl(postgres_url), lambda *_: None)
        opening = asyncio.create_task(session.open())
        if how == "as it opens":
            await asyncio.sleep(0)
            session.end("too slow")
        with suppress(StoreError):
            await opening
        listening = "FROM pg_stat_activity WHERE datname = current_database() AND query ~ '^LISTEN'"
        ask(postgres_url, f"SELECT pg_terminate_backend(pid) {listening}")
        began = time.thread_time()
        await asyncio.sleep(0.5)
        busy_s = time.thread_time() - began
        await session.close()
        assert busy_s < 0.05

    asyncio.run(run())


def test_a_shard_that_one_node_cannot_start_is_run_by_the_other(node, connect):
    first, second = Recorder(shards=2), Recorder(shards=2)
    kind, settings = second.plugin

    class Unable(kind):
        async def start(self):
            raise PluginError("its certificate is gone")

    node("a", extra_outputs=[first.plugin])
    b = node("b", extra_outputs=[(Unable, settings)])
    time.sleep(1.5)
    air = connect(b)
    for radio in range(1001, 1011):
        report(air, radio)
    first.wait(10)


def test_pushes_go_on_when_a_node_leads_again(node, connect, receive):
    a, receiver = node("a"), receive()
    app = a.core
    body = {"radios": [1001], "deliver": {"url": receiver.url, "secret": "hunter2"}}
    assert a.call("POST", "/v1/subscriptions", body).status == 201
    [subscription] = app.tracker.subscriptions
    loop = app.tasks.crashed.get_loop()

    async def lose_the_lead():
        app.store.cluster.check_connected().end("cut off")
        while app.pushes.deliveries:  # noqa: ASYNC110
            await asyncio.sleep(0)
        # As an MLP request does that was under way.
        with suppress(StoreError):
            await app.pushes.prepare(subscription)

    asyncio.run_coroutine_threadsafe(lose_the_lead(), loop).result()
    eventually(lambda: health(a)["ready"] and holds(a) == ["lead"])
    report(connect(a), 1001, 1)
    receiver.wait()


async def _time_out_when_cancelled(calls):
    """As aiohttp does, if its own timer is due at that moment."""
    calls.append(None)
    try:
        await asyncio.Future()
    except asyncio.CancelledError:
        asyncio.current_task().uncancel()
        raise PluginError("no answer in time") from None


def test_an_output_that_swallows_its_cancellation_is_taken_up_again(node, connect):
    recorder, calls = Recorder(), []
    kind, settings = recorder.plugin

    class Swallowing(kind):
        async def deliver(self, updates):
            await (super().deliver(updates) if calls else _time_out_when_cancelled(calls))

    a = node("a", extra_outputs=[(Swallowing, settings)])
    report(connect(a), 1001)
    eventually(lambda: calls)
    app = a.core
    session = app.store.cluster.check_connected()
    app.tasks.crashed.get_loop().call_soon_threadsafe(session.end, "frozen")
    recorder.wait(1)


def test_a_push_that_swallows_its_cancellation_ends_with_the_lease():
    async def run():
        calls = []
        sender = Mock(post_mlp=lambda *_: _time_out_when_cancelled(calls))
        outbox = Outbox(AsyncMock(), Mock(), sender)
        await outbox.send(Mock(id="app"), "unused", b"")
        while not calls:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        async with asyncio.timeout(5):
            await outbox.stop()

    asyncio.run(run())


def test_a_radio_that_was_being_programmed_is_taken_up_under_the_next_lease():
    async def run():
        steps = asyncio.Queue()

        async def step(radio, client):
            steps.put_nowait(radio)
            await asyncio.Future()

        reconciler = Reconciler(AirSettings(), {}, {}, Mock(step=step), Mock(), str, Mock(), Mock())
        for _ in ("first leadership", "second leadership"):
            async with Supervisor().running(reconciler.run()), asyncio.timeout(5):
                reconciler.wake(["1001"])
                await steps.get()
                reconciler.wake(["1001"])

    asyncio.run(run())
