"""Deleting from the tables. Their files do not shrink, so the journal's size is counted."""

from collections.abc import Sequence

from lipgate.store.pruning import Pruning

from .appending import ROW_BYTES

_DELETE = f"""
    WITH gone AS (
        DELETE FROM journal WHERE seq = ANY(?::bigint[])
        RETURNING {ROW_BYTES} + length(data) + coalesce(length(context), 0) AS size
    )
    UPDATE pruned SET bytes = bytes + (SELECT coalesce(sum(size), 0) FROM gone)
    RETURNING (SELECT count(*) FROM gone)
"""


class PostgresPruning(Pruning):
    async def used_bytes(self) -> int:
        return int(
            (await self._searcher.query("SELECT added_bytes - bytes FROM head, pruned"))[0][0]
        )

    async def delete(self, seqs: Sequence[int]) -> int:
        return int((await self._writer.query(_DELETE, list(seqs)))[0][0])

    async def delete_records(self, kind: str, *holding: bytes) -> None:
        condition = "kind = ?" + " AND position(? IN value) > 0" * len(holding)
        await self._delete_where("records", "value", condition, kind, *holding)

    async def truncate_wal(self) -> None:
        """Do nothing: the server manages its own vacuum and write-ahead log."""
