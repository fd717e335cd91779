import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping

from lipgate.core import clock
from lipgate.core.settings import RetentionSettings
from lipgate.store import Cursor, Store, StoreError

from .journal import Journal

log = logging.getLogger(__name__)

_STEP = 500
_PAUSE_S, _IDLE_S, _LOG_EVERY_S = 0.01, 5, 60
_DAY_MS = 86_400_000
# A smaller step of the clock costs too little history to be worth a warning.
_LEAST_STEP_MS = 600_000

Cursors = Mapping[str, Cursor]


def _clock_offset_ms() -> int:
    """This changes only when the wall clock is stepped."""
    return clock.now_ms() - round(clock.monotonic() * 1000)


class Retention:
    """Deletes old entries, in steps that never hold up a commit for long.

    Only the hard size limit deletes an undelivered entry, so a wrong clock cannot lose one.
    """

    def __init__(self, settings: RetentionSettings, store: Store, journal: Journal) -> None:
        self._settings = settings
        self._pruning = store.pruning
        self._journal = journal
        self._aged_seq = 0
        self._offset_ms = _clock_offset_ms()
        self._start: tuple[int, int] | None = (journal.last_seq, clock.now_ms())
        self._logged, self._quiet_until = 0, float("-inf")
        self._affected: set[str] = set()
        self.deleted_by_age = 0
        self.deleted_by_size = 0
        self.dropped_undelivered = 0
        self.database_bytes = 0
        self.error: str | None = None

    async def run(self, cursors: Callable[[], Awaitable[Cursors]]) -> None:
        """An entry counts as delivered once these cursors have passed it. Others are ignored."""
        try:
            while True:
                try:
                    has_more = await self._step(await cursors())
                    self.error = None
                except StoreError as error:
                    if self.error is None:
                        log.warning("Retention will try again: %s", error)
                    has_more, self.error = False, str(error)
                if clock.monotonic() >= self._quiet_until:
                    self._log_drops()
                await asyncio.sleep(_PAUSE_S if has_more else _IDLE_S)
        finally:
            self._log_drops()

    async def _step(self, cursors: Cursors) -> bool:
        delivered = min((each.seq for each in cursors.values()), default=self._journal.last_seq)
        size = self.database_bytes = await self._pruning.used_bytes()
        return (
            (size > self._settings.max_bytes and await self._trim(delivered))
            or (size > self._settings.hard_max_bytes and await self._drop(cursors))
            or await self._expire(delivered)
            or await self._pruning.shrink()
        )

    async def _trim(self, delivered: int) -> bool:
        rows = await self._pruning.oldest(0, delivered, _STEP)
        self.deleted_by_size += await self._journal.delete([seq for seq, _ in rows])
        return bool(rows)

    async def _drop(self, cursors: Cursors) -> bool:
        # Spare the newest entries, or nothing could be delivered while other tables fill the cap.
        until = self._journal.last_seq - _STEP
        urgent_seq = min((each.urgent_seq for each in cursors.values()), default=until)
        rows = await self._pruning.oldest(0, until, _STEP, spare_urgent_after=urgent_seq)
        if not rows and (rows := await self._pruning.oldest(0, until, _STEP)):
            log.critical(
                "The database is at retention.hard_max_size_mb: dropping %d emergencies or their "
                "clearings, which were not delivered to every output",
                len(rows),
            )
        if seqs := [seq for seq, _ in rows]:
            self.dropped_undelivered += await self._journal.delete(seqs)
            self._affected.update(name for name, each in cursors.items() if each.seq < seqs[-1])
        return bool(rows)

    async def _expire(self, delivered: int) -> bool:
        if not self._settings.max_age_days:
            return False
        now_ms = clock.now_ms()
        cutoff_ms = now_ms - self._settings.max_age_days * _DAY_MS
        rows = await self._pruning.oldest(self._aged_seq, delivered, _STEP)
        old = [seq for seq, received_ms in rows if received_ms < cutoff_ms]
        await self._warn_of_clock_step([ms for _, ms in rows if ms < cutoff_ms], cutoff_ms)
        self.deleted_by_age += await self._journal.delete(old)
        # Rows dated in the future are passed over, or they would shield all that follow them.
        has_more = len(rows) == _STEP and not cutoff_ms <= rows[-1][1] <= now_ms
        self._aged_seq = rows[-1][0] if has_more else 0
        return has_more

    async def _warn_of_clock_step(self, expired_ms: list[int], cutoff_ms: float) -> None:
        """Warn once for each step of the clock, when it first makes an entry expire early."""
        if self._start:
            # A clock that was wrong from the start shows only as a long time without entries.
            seq, start_ms = self._start
            gap_ms = start_ms - (await self._pruning.last_received_ms(seq) or start_ms)
            self._offset_ms -= gap_ms if gap_ms > _DAY_MS else 0
            self._start = None
        # Entries that are dated while the clock is behind grow old when it is put right.
        offset_ms = _clock_offset_ms()
        self._offset_ms = min(self._offset_ms, offset_ms)
        step_ms = offset_ms - self._offset_ms
        if step_ms > _LEAST_STEP_MS and any(ms >= cutoff_ms - step_ms for ms in expired_ms):
            log.warning(
                "The clock has jumped ahead by %.1f h, or the gateway was stopped for that long, "
                "and retention now deletes history because of it. Check that it is really %s.",
                step_ms / 3_600_000,
                clock.now().isoformat(timespec="seconds"),
            )
            self._offset_ms = offset_ms

    def _log_drops(self) -> None:
        if count := self.dropped_undelivered - self._logged:
            log.error(
                "The database is at retention.hard_max_size_mb: dropped %d entries "
                "that were not delivered to %s",
                count,
                ", ".join(sorted(self._affected)) or "every output",
            )
            self._logged, self._affected = self.dropped_undelivered, set()
            self._quiet_until = clock.monotonic() + _LOG_EVERY_S
