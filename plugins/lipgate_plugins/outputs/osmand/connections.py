"""Connections that stay open. Traccar 3.7 to 5.0 ties each to one device, so none is shared."""

from collections import OrderedDict
from dataclasses import replace

from lipgate.plugin import HttpClient

# Longer than the usual reporting intervals, and shorter than a firewall's usual idle timeout.
_IDLE_S = 150


class RadioConnections:
    """One HTTP client for each of the `most` radios that were sent last."""

    def __init__(self, template: HttpClient, most: int) -> None:
        self._template, self._most = template, most
        self._clients: OrderedDict[str, HttpClient] = OrderedDict()

    async def client_for(self, radio: str) -> HttpClient:
        if radio not in self._clients:
            if len(self._clients) >= self._most:
                await self._clients.popitem(last=False)[1].close()
            self._clients[radio] = replace(self._template, reuses_connections=True, idle_s=_IDLE_S)
        self._clients.move_to_end(radio)
        return self._clients[radio]

    async def close(self) -> None:
        while self._clients:
            await self._clients.popitem()[1].close()
