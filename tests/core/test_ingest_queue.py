"""The order in which entries reach the store."""

import random
from itertools import islice

from lipgate.core.fleet.fleet import Fleet
from lipgate.core.ingest.queue import IngestQueue
from lipgate.core.journal.entries import Entry, Kind
from lipgate.core.settings import Limits
from tests.core.helpers import NO_DIRECTORY, NOON_MS, heard
from tests.support.radios import short

REPORT, ALARM = short(), short(reason=2)


def queue_of(*entries):
    queue = IngestQueue(Fleet([], NO_DIRECTORY), Limits())
    for entry in entries:
        queue.add(entry)
    return queue


def test_an_emergency_goes_first_with_its_radios_earlier_entries():
    a1, b1, a2 = heard(REPORT, 0, "1"), heard(REPORT, 1, "2"), heard(REPORT, 2, "1")
    alarm, clear = heard(ALARM, 3, "2"), Entry(Kind.CLEAR_EMERGENCY, "3", NOON_MS)
    many = [heard(REPORT, 0, "4") for _ in range(20)]
    taken = list(queue_of(*many, a1, b1, a2, alarm, clear).take())
    assert taken == [clear, b1, alarm, *many, a1, a2]


def test_a_short_queue_keeps_the_order_of_arrival():
    queue = queue_of(*(entries := [heard(REPORT, 0, "1"), heard(ALARM, 1, "2")]))
    assert list(queue.take()) == entries
    assert not queue.has_urgent


def test_one_radios_long_backlog_delays_no_other_emergency():
    backlog, other = [heard(REPORT, n, "1") for n in range(50)], heard(ALARM, 60, "2")
    queue = queue_of(*backlog, heard(ALARM, 50, "1"))
    assert list(islice(queue.take(), 10)) == backlog[:10]
    queue.finish()
    queue.add(other)
    assert list(islice(queue.take(), 2)) == [other, backlog[10]]


def test_no_mix_of_batches_and_failures_loses_or_reorders_a_radios_entries():
    rng, queue, added, committed = random.Random(1), queue_of(), [], []
    for number in range(3000):
        added.append(heard(rng.choices([REPORT, ALARM], [9, 1])[0], number, rng.choice("12345")))
        queue.add(added[-1])
        if rng.random() < 0.3:
            taken = list(islice(queue.take(), rng.randint(1, 8)))
            if rng.random() < 0.4:
                queue.put_back(taken)
            else:
                committed += queue.finish()
            assert queue.oldest_ms() == min((each.received_ms for each in queue), default=None)
    list(queue.take())
    committed += queue.finish()
    assert committed != added
    assert sorted(committed, key=lambda e: e.radio) == sorted(added, key=lambda e: e.radio)
    assert (queue.backlog, queue.emergencies) == (0, {})
