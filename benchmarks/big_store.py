"""A database as a gateway leaves it after each radio has reported once a minute for 50 minutes."""

import asyncio
import random
import sqlite3
from contextlib import closing

from lipgate import lip
from lipgate.core.clock import now_ms
from lipgate.core.uplink.entries import Entry, Kind
from lipgate.core.uplink.rules import advance
from lipgate.store import Commit, Cursor, open_store
from tests.support.radios import short

FIRST_RADIO, ROUNDS, ROUND_MS = 2_000_001, 50, 60_000


def somewhere(rng):
    return [rng.uniform(10, 12), rng.uniform(47, 49)]


def build(path, radios):
    """The gateway's own rules make the first and the last round, and SQL repeats the last."""
    rng = random.Random(1)
    ids = [str(FIRST_RADIO + number) for number in range(radios)]
    rng.shuffle(ids)
    start_ms = now_ms() - ROUNDS * ROUND_MS
    first, last, states = [], [], []
    for place, radio in enumerate(ids):
        data, state = bytes.fromhex(short(somewhere(rng))), None
        for rows, turn in ((first, 0), (last, ROUNDS - 1)):
            moment_ms = start_ms + turn * ROUND_MS + place * ROUND_MS // radios
            entry = Entry(Kind.LIP, radio, moment_ms, "swmi", "127.0.0.1:40000", radio, data)
            entry.pdu = lip.decode_sds(data)
            step = advance(state, entry, turn * radios + place + 1, lambda _: [])
            state = step.change.radio
            rows.append(step.row)
        states.append((state, state.pack()))
    asyncio.run(_begin(path, first, states))
    _repeat(path, last)


async def _begin(path, rows, states):
    async with open_store(path) as store:
        await store.append(Commit(rows, [], states))
        # The output has had it all.
        await store.save_cursors({"broker": Cursor(ROUNDS * len(rows), ROUNDS * len(rows))})


def _repeat(path, rows):
    """In the order of arrival, so that the pages of the index split as they would in service."""
    with closing(sqlite3.connect(path)) as database:
        for pragma in ("journal_mode = OFF", "synchronous = OFF", "cache_size = -400000"):
            database.execute(f"PRAGMA {pragma}")
        database.execute("CREATE TEMP TABLE last AS SELECT * FROM journal LIMIT 0")
        database.executemany("INSERT INTO last VALUES (?,?,?,?,?,?,?,?,?,?)", rows)
        for back in reversed(range(ROUNDS - 1)):
            database.execute(
                "INSERT INTO journal SELECT seq - :seqs, received_ms - :ms, radio, link, kind, "
                "data, bits, flags, fix_ms - :ms, context FROM last",
                {"seqs": back * len(rows), "ms": back * ROUND_MS},
            )
        database.commit()
        database.execute("PRAGMA journal_mode = WAL")
