"""A database as a gateway leaves it after each radio has reported once a minute for 50 minutes."""

import asyncio
import random
import sqlite3
from contextlib import closing

from lipgate import lip
from lipgate.core.clock import now_ms
from lipgate.core.directory import Directory
from lipgate.core.fleet.rules import apply_entry
from lipgate.core.journal.entries import Entry, Kind
from lipgate.store import Commit, Cursor, open_store
from tests.support.radios import short

FIRST_RADIO, ROUNDS, ROUND_MS = 2_000_001, 50, 60_000
LOW_BATTERY, INTERVAL = 12, 129  # reasons for sending


def somewhere(rng):
    return [rng.uniform(10, 12), rng.uniform(47, 49)]


def build(path, radios, *, event_share=0.0):
    """The gateway's own rules make the first and the last round, and SQL repeats the last.

    The first radios, by `event_share`, raise an event with each report.
    """
    rng = random.Random(1)
    ids = [str(FIRST_RADIO + number) for number in range(radios)]
    rng.shuffle(ids)
    start_ms = now_ms() - ROUNDS * ROUND_MS
    first, last, states, directory = [], [], [], Directory(None, None, [], {})
    for place, radio in enumerate(ids):
        reason = LOW_BATTERY if int(radio) - FIRST_RADIO < radios * event_share else INTERVAL
        data, state = bytes.fromhex(short(somewhere(rng), reason)), None
        for rows, round_number in ((first, 0), (last, ROUNDS - 1)):
            moment_ms = start_ms + round_number * ROUND_MS + place * ROUND_MS // radios
            entry = Entry(Kind.LIP, radio, moment_ms, "swmi", "127.0.0.1:40000", radio, data)
            entry = entry._replace(pdu=lip.decode_sds(data))
            seq = round_number * radios + place + 1
            step = apply_entry(entry, state, seq, directory, lambda _: ([], {}), moment_ms)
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
