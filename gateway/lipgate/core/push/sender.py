"""One POST to a client's own address."""

import logging

import aiohttp

from lipgate import __version__
from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.formats import Batch
from lipgate.model import RequestError
from lipgate.model.subscriptions import Webhook
from lipgate.model.urls import push_url
from lipgate.plugin import PluginError, RefusedError

log = logging.getLogger(__name__)

_TIMEOUT_S = 10
_TRY_AGAIN = (408, 425, 429)


class Sender:
    def __init__(self, access: Access) -> None:
        self._access = access
        self._session: aiohttp.ClientSession | None = None
        self.refused = 0

    async def post(self, client: Client, url: str, body: bytes, headers: dict[str, str]) -> None:
        """Raises `PluginError` if it is worth another try. What is refused for good is dropped."""
        try:
            origin, status = await self._exchange(client, url, body, headers)
        except RefusedError as error:
            self.drop(client, str(error))
            return
        if status >= 500 or status in _TRY_AGAIN:
            raise PluginError(f"{origin} answered {status}")
        if status >= 300:
            self.drop(client, f"{origin} answered {status}")

    async def post_to_webhook(self, client: Client, webhook: Webhook, batch: Batch) -> None:
        """It fails as the webhook output does, so a refusal is left to the delivery loop."""
        headers = batch.headers(webhook.secret.get_secret_value(), clock.now())
        origin, status = await self._exchange(client, webhook.url, batch.body, headers)
        if status >= 300:
            raise PluginError.from_http_status(origin, status)

    async def _exchange(
        self, client: Client, url: str, body: bytes, headers: dict[str, str]
    ) -> tuple[str, int]:
        try:
            self._access.check_push(client, url)
        except RequestError as error:
            raise RefusedError(error.detail) from None
        if self._session is None:
            # With no shared limit on connections, one dead receiver cannot use them up.
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=0),
                cookie_jar=aiohttp.DummyCookieJar(),
                timeout=aiohttp.ClientTimeout(total=_TIMEOUT_S),
                headers={"User-Agent": f"lipgate/{__version__}"},
            )
        target = push_url(url)
        try:
            async with self._session.post(
                target, data=body, headers=headers, allow_redirects=False
            ) as response:
                return str(target.origin()), response.status
        except (aiohttp.ClientError, TimeoutError) as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise PluginError(f"{target.origin()}: {cause}") from None

    def drop(self, client: Client, cause: str) -> None:
        self.refused += 1
        if self.refused.bit_count() == 1:
            log.warning("A push to %s is dropped, %d so far: %s", client.id, self.refused, cause)

    async def close(self) -> None:
        if self._session:
            await self._session.close()
