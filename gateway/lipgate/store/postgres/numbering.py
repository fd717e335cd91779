"""Keeping a `seq` from being given twice.

A failover, a restore or a crash can lose commits whose `seq` was published, and a node that starts
afterwards cannot tell. So `head` names the run of the server that it was last used on, and the
first node to find another one there skips every number that may have been given out.
"""

import logging
from collections.abc import Callable, Iterable

from lipgate.store.rows import States

from .appending import restoring
from .session import Session

log = logging.getLogger(__name__)

# The skip ends at a number that the clock gives, because the lost commits may include a skip. That
# number rises much faster than any cluster writes. The fixed step is for a clock that is behind.
_BY_CLOCK = "(extract(epoch FROM now() - '2025-01-01Z') * 100000)::bigint"
_STEP = 1_000_000_000
# A commit that waits for a standby keeps its lock. Without a limit, each retry would wait behind it
# and use up another of the server's connections.
_LOCK_TIMEOUT = "SET LOCAL lock_timeout = '3s'"
_SKIP = f"""
    WITH seen AS (
        SELECT greatest(?::bigint, max(seq), max(urgent_seq)) AS seen FROM cursors
    ), found AS (
        SELECT seq + 1 AS start, greatest(seq, seen) AS used FROM head, seen
        WHERE server <> server_id() OR seq < seen FOR UPDATE OF head
    ), skip AS (
        INSERT INTO skips
        SELECT start, 1 + CASE WHEN {_BY_CLOCK} > used THEN {_BY_CLOCK} ELSE used + {_STEP} END
        FROM found RETURNING stop
    )
    UPDATE head SET seq = stop - 1, server = server_id() FROM skip RETURNING stop
"""
_FIRST_LOST = "SELECT start FROM skips WHERE ? BETWEEN start AND stop - 2"


async def skip_used_seqs(session: Session, last_seq: int) -> int | None:
    """`last_seq` is the last that this node has seen. Return the first of those that is lost."""
    skipped, lost = await session.ask(
        (_LOCK_TIMEOUT, ()), (_SKIP, [last_seq]), (_FIRST_LOST, [last_seq])
    )
    for (next_seq,) in skipped:
        log.warning(
            "PostgreSQL was restarted, replaced or restored, so seq goes on at %d", next_seq
        )
    return int(lost[0][0]) if lost else None


async def restore_states(
    session: Session, first_lost: int, changed_since: Callable[[int], Iterable[States]]
) -> None:
    """Write back what this node remembers. Even an empty page keeps the session alive."""
    for states in changed_since(first_lost):
        await session.ask(
            *([(_LOCK_TIMEOUT, ()), *restoring(states, first_lost)] if states else ())
        )
