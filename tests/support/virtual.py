"""A real gateway and simulated radios on a clock that jumps, so that hours pass in seconds."""

import asyncio
import copy
import dataclasses
import selectors
import time
from contextlib import AsyncExitStack, suppress
from unittest import mock

from lipgate import lip
from lipgate.cli.config import build_config
from lipgate.core.app import App
from lipgate.model import RequestError
from lipgate.plugin import Link, LinkSettings, Output, OutputSettings, Sds, Status
from lipgate.simulator.movement import Fix
from lipgate.simulator.network import Network
from lipgate.simulator.radio import SimulatedRadio
from lipgate.store.postgres.cluster import PostgresCluster

from .postgres import defaults

EPOCH = 1_772_366_400  # 2026-03-01 12:00 UTC
SERVER = 9001
Type = lip.TriggerType
EMERGENCY = lip.Trigger(type=Type.EMERGENCY)
POWER_ON = lip.Trigger(type=Type.POWER_ON)


def every(seconds, *elements):
    return lip.Trigger(type=Type.MAX_INTERVAL, interval_s=seconds, elements=elements)


def parked(_):
    return Fix(11.25, 45.0)


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._now = 0.0
        loop = self

        class Jumping(selectors.SelectSelector):
            def select(self, timeout=None):
                assert timeout is not None, "nothing is left that could happen"
                loop._now += timeout
                return []

        super().__init__(Jumping())

    def time(self):
        return self._now

    def run_in_executor(self, executor, function, *arguments):
        future = self.create_future()
        try:
            outcome = (future.set_result, function(*arguments))
        except Exception as error:
            outcome = (future.set_exception, error)
        # As with a thread, others run before the caller hears of it.
        self.call_later(0.001, lambda: future.done() or outcome[0](outcome[1]))
        return future


class World:
    """Every method lets time pass until it is done."""

    def __init__(self, folder, link=None, gateway=None, **sections):
        self.folder = folder
        self.document = {
            "gateway": {
                "ssi": SERVER,
                "stale_after_s": 0,
                "database": defaults.database(folder, "data/lipgate.db"),
                **(gateway or {}),
            },
            **sections,
        }
        self.link = LinkSettings(name="air", type="air", **(link or {}))
        self.network = Network([])
        self.sent = []
        """(radio, PDU) for each LIP message of the gateway."""
        self.sent_other = []
        """(radio, octets or status value) for each of its other messages."""
        self.overhears = set()
        """The other addresses whose messages the link also brings to the gateway."""
        self.elsewhere = []
        """What radios sent to others than the gateway."""
        self.updates = []
        self.core = self._context = None
        self._runner = asyncio.Runner(loop_factory=VirtualLoop)
        self._loop = self._runner.get_loop()
        clock = mock.Mock(time_ns=lambda: round(self.now * 1e9))
        self._patches = [
            mock.patch("lipgate.core.clock.time", clock),
            # Each beat is a real query, and a node that is alone learns nothing from it.
            mock.patch("lipgate.store.postgres.cluster._HEARTBEAT_S", 60),
            mock.patch("lipgate.store.postgres.session._TRUSTED_S", 600),
            mock.patch("lipgate.store.postgres.session._SILENCE_S", 600),
            # The server books airtime by its own clock, which does not jump.
            mock.patch.object(PostgresCluster, "book_airtime", mock.AsyncMock(return_value=0)),
        ]

    @property
    def now(self):
        return EPOCH + self._loop.time()

    def iso(self, in_s):
        return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(self.now + in_s))

    def __enter__(self):
        for patch in self._patches:
            patch.start()
        self._network_task = self._loop.create_task(self._run_network())
        self.start()
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            self._runner.close()
            for patch in self._patches:
                patch.stop()

    def start(self):
        world = self

        class SimulatedLink(Link):
            async def start(self):
                world._context = self.gateway

            async def stop(self):
                world._context = None

            async def send(self, message):
                to = int(message.radio)
                if message.data[0] == lip.PROTOCOL_ID:
                    world.sent.append((to, lip.decode_sds(message.data)))
                else:
                    world.sent_other.append((to, message.data))
                world.network.send_down(SERVER, to, message.data, world.now)

            async def send_status(self, message):
                world.sent_other.append((int(message.radio), message.value))
                world.network.send_down(SERVER, int(message.radio), message.value, world.now)

        class Recording(Output):
            async def deliver(self, updates):
                world.updates += updates

        def read_config():
            return dataclasses.replace(
                build_config(copy.deepcopy(self.document), self.folder),
                links=[(SimulatedLink, self.link)],
                outputs=[(Recording, OutputSettings(name="recorder", type="recorder"))],
            )

        self._stack, running = AsyncExitStack(), App.running(read_config(), read_config)
        self.core = self._runner.run(self._stack.enter_async_context(running))

    def stop(self):
        if core := self.core:
            self.core = None
            self._runner.run(self._stack.aclose())
            assert not core.tasks.crashed.done(), core.tasks.crashed

    def restart(self):
        self.stop()
        self.start()

    async def _run_network(self):
        while True:
            for sender, to, data in self.network.advance(self.now):
                if to != SERVER and to not in self.overhears:
                    self.elsewhere.append((sender, to, data))
                elif self._context:
                    kind = Status if isinstance(data, int) else Sds
                    self._context.receive(kind(str(sender), data, to=str(to)))
            await asyncio.sleep(0.5)

    def run(self, work):
        return self._runner.run(work)

    def wait(self, seconds):
        self._runner.run(asyncio.sleep(seconds))
        assert not self._network_task.done(), self._network_task.exception()

    def radio(self, ssi, *programmed, track=parked, **options):
        radio = SimulatedRadio(ssi, track, now=self.now, programmed=programmed, **options)
        self.network.radios[ssi] = radio
        return radio

    def act(self, radio, action, *arguments, **options):
        """Calls a method of a radio, and sends what it returns."""
        outgoing = getattr(radio, action)(*arguments, now=self.now, **options)
        self.network.send_up(radio.ssi, outgoing, self.now)

    def hear(self, radio, pdu):
        """A PDU, or an SDS as hex, straight from a radio."""
        data = bytes.fromhex(pdu) if isinstance(pdu, str) else lip.encode_sds(pdu)
        self._loop.call_soon(self._context.receive, Sds(str(radio), data))
        self.wait(0.05)

    async def _perform(self, verb, client, request_id, fields):
        api = self.core.api
        with suppress(asyncio.CancelledError):
            try:
                caller = api.access.by_id(client, "test")
                return await api.control.perform(caller, verb, fields, request_id)
            except RequestError as error:
                return {"code": error.code, "detail": error.detail, **error.extra}

    def begin(self, verb, client="app", request_id=None, **fields):
        return self._loop.create_task(self._perform(verb, client, request_id, fields))

    def ask(self, *arguments, **fields):
        """The answer, or an error's code and detail."""
        return self._loop.run_until_complete(self.begin(*arguments, **fields))

    def subscribe(self, radios=(1001,), **fields):
        answer = self.ask("subscribe", radios=list(radios), **fields)
        assert "id" in answer, answer
        return answer["id"]

    def standing(self, subscription, client="app"):
        radios = self.ask("subscription", client, subscription=subscription)["radios"]
        return {each["radio"]: each["state"] for each in radios}

    def notices(self, subscription):
        return [n for u in self.updates for n in u.notices if n.subscription == subscription]

    def kinds_sent(self):
        """The classes of what was sent since the last call."""
        kinds = [type(pdu) for _, pdu in self.sent]
        self.sent.clear()
        return kinds


def holds(radio):
    """Its triggers by type, each with its interval, distance or status."""
    return {t.type.label: t.interval_s or t.distance_m or t.status for t in radio.triggers}
