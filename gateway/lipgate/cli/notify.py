"""systemd's notification protocol, sd_notify(3). Without `NOTIFY_SOCKET` it does nothing."""

import asyncio
import logging
import os
from collections.abc import Mapping

from lipgate.plugin import host

log = logging.getLogger(__name__)

# Several pings in each period, so that one late or lost ping does not end the process.
_PINGS_PER_PERIOD = 3


class Notifier:
    def __init__(self, environment: Mapping[str, str]) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        period_us, own = environment.get("WATCHDOG_USEC", ""), str(os.getpid())
        is_watched = period_us.isdecimal() and environment.get("WATCHDOG_PID", own) == own
        self._period_s = int(period_us) / 1e6 if is_watched else 0
        self._has_warned = False

    def send(self, state: str) -> None:
        if not self._address:
            return
        try:
            with host.unix_datagram_socket() as sock:
                sock.setblocking(False)
                sock.sendto(state.encode(), self._address)
        except OSError as error:
            if not self._has_warned:
                log.warning("Cannot notify the service manager: %s", error)
            self._has_warned = True

    async def feed_watchdog(self) -> None:
        """Ping while the event loop runs, even if the disk fails: a restart loses the queue."""
        while self._period_s:
            self.send("WATCHDOG=1")
            await asyncio.sleep(self._period_s / _PINGS_PER_PERIOD)
