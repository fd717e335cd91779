"""The back-off, task set and sent set that the core and the plugins share."""

import asyncio
from contextlib import suppress

from lipgate.plugin import Backoff, SentSet, TaskSet


def test_pauses_double_up_to_the_longest_and_start_again_after_a_reset():
    backoff = Backoff(0.5, 3)
    assert [backoff.next_s() for _ in range(5)] == [0.5, 1, 2, 3, 3]
    backoff.reset()
    assert (backoff.next_s(), backoff.pause_s(2), backoff.pause_s(100_000)) == (0.5, 2, 3)


def test_a_sent_set_keeps_only_what_can_be_offered_again():
    sent = SentSet()
    sent.update([(1, "a"), (2, "a"), (2, "b"), (3, "a")])
    sent.forget_through(2)
    assert sent == {(3, "a")}


def test_tasks_may_finish_within_the_grace_and_the_rest_are_cancelled():
    async def run():
        tasks = TaskSet()
        quick, slow = tasks.start(asyncio.sleep(0, "done")), tasks.start(asyncio.sleep(60))
        assert len(tasks) == 2
        await tasks.cancel(grace_s=0.05)
        assert (quick.result(), slow.cancelled(), len(tasks)) == ("done", True, 0)

    asyncio.run(run())


def test_a_task_that_swallows_its_cancellation_is_cancelled_again():
    async def stubborn():
        with suppress(asyncio.CancelledError):
            await asyncio.sleep(60)
        await asyncio.sleep(60)

    async def run():
        tasks = TaskSet()
        task = tasks.start(stubborn())
        await asyncio.sleep(0)
        await tasks.cancel(again_after_s=0.01)
        assert task.cancelled()

    asyncio.run(run())
