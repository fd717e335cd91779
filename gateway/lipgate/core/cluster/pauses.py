import asyncio

from lipgate.core import clock

_TICK_S, _FROZEN_S = 0.25, 2
# The sockets are empty once the event loop has gone round this often and brought nothing.
_QUIET_ROUNDS = 50
_LONGEST_DRAIN_S = 5


class PauseDetector:
    """A message that waited in a socket while this process was frozen is dated at the freeze.

    Its true time is unknown, and it must not pass for newer than what other nodes heard meanwhile.
    """

    def __init__(self) -> None:
        self._awake_ms, self._awake_at = clock.now_ms(), clock.monotonic()
        self._quiet_rounds = 0

    def earliest_ms(self) -> int:
        """The earliest time at which a message that is read now may have arrived."""
        now_ms, now = clock.now_ms(), clock.monotonic()
        if now - self._awake_at <= _FROZEN_S:
            self._awake_ms, self._awake_at = now_ms, now
        return self._awake_ms

    def received_ms(self, read_ms: int) -> int:
        self._quiet_rounds = 0
        return min(read_ms, self.earliest_ms())

    async def run(self) -> None:
        while True:
            self.earliest_ms()
            if clock.monotonic() - self._awake_at > _FROZEN_S:
                await self._until_drained()
                self._awake_ms, self._awake_at = clock.now_ms(), clock.monotonic()
            await asyncio.sleep(_TICK_S)

    async def _until_drained(self) -> None:
        self._quiet_rounds, deadline = 0, clock.monotonic() + _LONGEST_DRAIN_S
        while self._quiet_rounds < _QUIET_ROUNDS and clock.monotonic() < deadline:
            self._quiet_rounds += 1
            await asyncio.sleep(0)
