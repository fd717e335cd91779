import asyncio
import logging
import time
from contextlib import suppress
from functools import partial

from lipgate.plugin import Backoff, Link, LinkContext, PluginError, Sds, TaskSet
from lipgate_plugins.links.privacy import about, without_content

from .checkpoint import Checkpoint
from .connection import Connection
from .rows import Row, message_of, protocol_id
from .settings import TetraflexSettings
from .table import PAGE, Page, Table

log = logging.getLogger(__name__)

_LONGEST_PAUSE_S = 5
# No time zone is nearer to another than 15 minutes.
_WRONG_TIME_S = 600


class TetraflexLink(Link):
    """Polls the table. The gateway's checkpoint says how far it has read, so no row comes twice."""

    Settings = TetraflexSettings
    settings: TetraflexSettings

    def __init__(self, settings: TetraflexSettings, gateway: LinkContext) -> None:
        super().__init__(settings, gateway)
        self._table = Table(settings)
        self._source = f"{settings.database}.{settings.table}.{settings.columns.key}"
        self._connection: Connection | None = None
        self._tasks = TaskSet()
        # When a poll last found nothing more to read, by the server's clock.
        self._caught_up_s: float | None = None
        self._warning: str | None = None
        self._started_s = time.monotonic()

    async def start(self) -> None:
        self._connection = Connection(self.settings)
        self.gateway.set_health(False)
        self._tasks.start(self._keep_polling(self._connection))

    async def check(self) -> None:
        """Read the newest row, which tries the login, the table and each column."""
        self._connection = Connection(self.settings)
        page = await self._connection.run(self._table.newest)
        for row in page.rows[:1]:
            received_s = row.received_s(self.settings.time_zone, None, page.time.now_s)
            if received_s is None:
                column = self.settings.columns.time
                raise PluginError(f"{column} of the newest row is not a date and time")
            if received_s > page.time.now_s + _WRONG_TIME_S:
                raise PluginError(_wrong_time(received_s - page.time.now_s))
            try:
                message_of(row, self.settings, self.gateway.radio_id, received_s)
            except ValueError as error:
                raise PluginError(f"the newest row is unusable: {error}") from None

    async def stop(self) -> None:
        await self._tasks.cancel()
        if self._connection:
            self._connection.close()

    async def _keep_polling(self, connection: Connection) -> None:
        poll_s = self.settings.poll_s
        backoff = Backoff(min(poll_s, _LONGEST_PAUSE_S), _LONGEST_PAUSE_S)
        while True:
            try:
                has_more = await self._poll(connection)
            except Exception as error:
                if not isinstance(error, PluginError):
                    log.exception("Link %s cannot read its table", self.settings.name)
                self.gateway.set_health(False, str(error))
                await asyncio.sleep(backoff.next_s())
            else:
                self.gateway.set_health(True, self._warning)
                backoff.reset()
                await asyncio.sleep(0 if has_more else poll_s)

    async def _poll(self, connection: Connection) -> bool:
        """Returns whether more rows may be waiting."""
        saved = Checkpoint.unpack(await self.gateway.checkpoint(), self._source)
        if saved is None:
            checkpoint = await self._first_checkpoint(connection)
            await self.gateway.receive_batch([], checkpoint.pack())
            return True
        page = await connection.run(partial(self._table.after, saved))
        if any(page.start < row.key <= saved.key for row in page.rows):
            text = "Link %s: the table was emptied or replaced, and is read on from key %d"
            log.warning(text, self.settings.name, page.rows[0].key)
        checkpoint = saved.back_at(page.start)
        messages = [each for row in page.rows if (each := self._read(row, page, checkpoint))]
        has_more = len(page.rows) == PAGE
        if not has_more:
            checkpoint.close_gaps(page.asked_s)
        if page.rows or (page.start == saved.key and checkpoint != saved):
            await self.gateway.receive_batch(messages, checkpoint.pack())
        if not has_more:
            self._caught_up_s = page.asked_s
        return has_more

    async def _first_checkpoint(self, connection: Connection) -> Checkpoint:
        """A checkpoint at the newest row that was logged before the link started.

        The first login may succeed much later, and the rows logged until then must be read.
        """
        page = await connection.run(self._table.newest)
        now_s = page.time.now_s
        started_s = now_s - (time.monotonic() - self._started_s)
        checkpoint = Checkpoint(self._source, received_s=started_s)
        while page.rows:
            for row in page.rows:
                received_s = row.received_s(self.settings.time_zone, None, now_s)
                if not (received_s and started_s < received_s <= now_s + 1):
                    checkpoint.move_to(row, received_s, now_s)
                    return checkpoint
            page = await connection.run(partial(self._table.newest, below=page.rows[-1].key))
        return checkpoint

    def _read(self, row: Row, page: Page, checkpoint: Checkpoint) -> Sds | None:
        """Move the checkpoint past the row, and return its message if it has one for us."""
        now_s, known = page.time.now_s, (checkpoint.received_s, self._caught_up_s)
        earliest_s = max(filter(None, known), default=None)
        received_s = row.received_s(self.settings.time_zone, earliest_s, now_s)
        checkpoint.pass_row(row, received_s, now_s)
        if received_s is not None:
            self._judge_time(received_s, now_s)
            if received_s > now_s + 1:
                # It is not known when the row was written, and it must not pass for a fresh one.
                received_s = min(earliest_s or now_s, now_s)
            checkpoint.received_s = received_s
            received_s -= page.time.ahead_s
        try:
            is_private = protocol_id(row, self.settings)[0] in self.gateway.protocols
            if is_private and not self.settings.columns.addressee:
                return None  # Without an addressee, other people's texts would count as ours.
            return message_of(row, self.settings, self.gateway.radio_id, received_s)
        except ValueError as error:
            self._reject(row, str(error))
            return None

    def _judge_time(self, received_s: float, now_s: float) -> None:
        """A row that was not there at the last poll should not be much older than that."""
        is_early = self._caught_up_s is not None and received_s < self._caught_up_s - _WRONG_TIME_S
        if is_early or received_s > now_s + _WRONG_TIME_S:
            self._warning = self._warning or _wrong_time(received_s - now_s)
        else:
            self._warning = None

    def _reject(self, row: Row, cause: str) -> None:
        radio, data, settings = None, b"", self.settings
        with suppress(ValueError):
            radio = self.gateway.radio_id(row.sender or "")
        with suppress(ValueError):
            start = protocol_id(row, settings) if settings.columns.protocol else b""
            data = without_content(start + (row.data or b"").rstrip(b"\0"))
        self.gateway.reject(about(radio, cause), data, f"{settings.columns.key} {row.key}")


def _wrong_time(ahead_s: float) -> str:
    side = "ahead of" if ahead_s > 0 else "behind"
    minutes = abs(ahead_s) / 60
    return f"a new row is dated {minutes:.0f} min {side} the server's clock; check time_zone"
