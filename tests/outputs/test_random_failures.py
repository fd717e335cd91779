"""The delivery loop on a real store in virtual time, with failures and crashes at random."""

import asyncio
import random
from collections import defaultdict
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from lipgate.core.delivery.saving import open_delivery, save_cursors
from lipgate.core.delivery.target import Target
from lipgate.core.journal.context import pack_context, update_of
from lipgate.core.journal.entries import Kind, read_row
from lipgate.core.journal.journal import Journal
from lipgate.model import EventType
from lipgate.plugin import PluginError, RadioError
from lipgate.store import URGENT, Commit, Row, open_store
from tests.support.virtual import VirtualLoop

RADIOS = "123456"
DIRECTORY = SimpleNamespace(statuses={}, name=lambda _: None)


class Trial:
    def __init__(self, seed, store):
        self.dice, self.store = random.Random(seed), store
        self.batch_size, self.names_radios = self.dice.choice([1, 4, 100]), seed % 2
        self.failing, self.is_down = set(), False
        self.written, self.received = defaultdict(list), defaultdict(dict)

    async def start(self):
        self.journal = await Journal.open(self.store, DIRECTORY, (await self.store.head()).seq)
        self.delivery = await open_delivery("out", self.store, self.journal)
        target = Target(self.deliver, Mock(), lambda u, _: u, Mock(), lambda: True, self.batch_size)
        self.task = asyncio.create_task(self.delivery.run(target))

    async def crash(self):
        self.task.cancel()
        await asyncio.wait([self.task])
        await self.journal.close()

    async def deliver(self, updates):
        await asyncio.sleep(0.01)
        if self.is_down:
            raise PluginError("down")
        if failed := self.failing & {update.radio for update in updates}:
            raise RadioError("no", dict.fromkeys(failed, "no") if self.names_radios else None)
        for event in (event for update in updates for event in update.events):
            self.received[event.radio, event.type].setdefault(event.seq)

    async def write(self):
        radio, seq = self.dice.choice(RADIOS), self.journal.last_seq + 1
        is_urgent = self.dice.random() < 0.1
        kinds = [EventType.EMERGENCY] * is_urgent + [EventType.STATUS]
        context = pack_context(kinds, [], None, None)
        row = Row(seq, 0, radio, None, Kind.STATUS, b"\0\0", 16, URGENT * is_urgent, None, context)
        await self.store.append(Commit([row], [None], []))
        self.journal.announce([update_of(row, *read_row(row, None), DIRECTORY)], seq)
        for kind in kinds:
            self.written[radio, kind].append(seq)

    async def act(self):
        roll = self.dice.random()
        if roll < 0.7:
            await self.write()
        elif roll < 0.75:
            self.failing = set(self.dice.sample(RADIOS, self.dice.choice([0, 1, 2, 3, 6])))
            self.is_down = self.dice.random() < 0.15
        elif roll < 0.82:
            await save_cursors(self.store, [self.delivery])
        elif roll < 0.84:
            await self.crash()
            await self.start()
        else:
            await asyncio.sleep(self.dice.choice([0.01, 0.3, 4]))

    def check(self, radios):
        for key, seqs in self.written.items():
            assert key[0] not in radios or list(self.received[key]) == seqs

    def check_cursor(self):
        delivered = self.delivery.cursor.seq
        for key, seqs in self.written.items():
            assert all(seq in self.received[key] for seq in seqs if seq <= delivered)


@pytest.mark.parametrize("seed", range(12))
def test_each_radio_gets_everything_in_order_whatever_the_others_do(seed, tmp_path, caplog):
    async def run():
        async with open_store(tmp_path / "lip.db") as store:
            trial = Trial(seed, store)
            await trial.start()
            for _ in range(400):
                await trial.act()
                trial.check_cursor()
            for failing in ({"1", "2"}, set()):
                trial.failing, trial.is_down = failing, False
                await asyncio.sleep(120)
                trial.check(set(RADIOS) - failing)
            assert (trial.delivery.backlog, trial.delivery.health.up) == (0, True)
            await trial.crash()

    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        runner.run(run())
    assert [record for record in caplog.records if record.exc_info] == []
