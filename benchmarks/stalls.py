"""How long ingest is held up, as radios see it: the longest wait for an acknowledgement."""

import multiprocessing
import time
from contextlib import contextmanager
from itertools import cycle

from tests.support.radios import Air, long

# Each report follows the last one's acknowledgement, so a stall is missed by this much at most.
_GAP_S = 0.003
_ACKNOWLEDGEMENT = "0A5000"  # table 6.3


def _report(address, radios, pipe):
    """Until the pipe says stop. It answers with the longest wait, which a loss makes endless."""
    data, turns, longest_s = long(ack=True), cycle(radios), 0.0
    with Air(address) as air:
        pipe.send("begun")
        while not pipe.poll(_GAP_S):
            sent_at = time.monotonic()
            air.send(next(turns), data)
            try:
                # Requests that a subscription causes may come in between.
                while air.receive()["data"] != _ACKNOWLEDGEMENT:
                    pass
            except TimeoutError:
                longest_s = float("inf")
            longest_s = max(longest_s, time.monotonic() - sent_at)
    pipe.recv()
    pipe.send(longest_s)


@contextmanager
def longest_wait(gateway, radios):
    """Gives a list, which holds the wait in seconds afterwards.

    The radios have a process of their own, so that the caller's work does not count as waiting.
    """
    context, found = multiprocessing.get_context("spawn"), []
    ours, theirs = context.Pipe()
    process = context.Process(target=_report, args=(gateway.udp, radios, theirs), daemon=True)
    process.start()
    theirs.close()
    ours.recv()
    try:
        yield found
    finally:
        ours.send("stop")
        found.append(ours.recv())
        process.join()
