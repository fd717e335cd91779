import logging

from lipgate import __version__
from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.formats import Batch
from lipgate.model import RequestError
from lipgate.model.subscriptions import Webhook
from lipgate.model.urls import push_url
from lipgate.plugin import HttpClient, PluginError, RefusedError

log = logging.getLogger(__name__)

_TIMEOUT_S = 10
_TRY_AGAIN = (408, 425, 429)
_MLP_HEADERS = {"Content-Type": "text/xml; charset=utf-8"}


class PushSender:
    """Posts only to URLs that the client may use now. A `PluginError` asks for a retry."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._http = HttpClient(_TIMEOUT_S, user_agent=f"lipgate/{__version__}")
        self.refused = 0

    async def post_mlp(self, client: Client, url: str, body: bytes) -> None:
        """Unlike a webhook's, an MLP push is dropped on a redirect and on nearly any 4xx."""
        try:
            origin, status = await self._post(client, url, body, _MLP_HEADERS)
        except RefusedError as error:
            self.drop(client, str(error))
            return
        if status >= 500 or status in _TRY_AGAIN:
            raise PluginError(f"{origin} answered {status}")
        if status >= 300:
            self.drop(client, f"{origin} answered {status}")

    async def post_webhook(self, client: Client, webhook: Webhook, batch: Batch) -> None:
        """This fails as the webhook output does, so the delivery loop handles a refusal."""
        headers = batch.headers(webhook.secret.get_secret_value(), clock.now())
        origin, status = await self._post(client, webhook.url, batch.body, headers)
        if status >= 300:
            raise PluginError.from_http_status(origin, status)

    async def _post(
        self, client: Client, url: str, body: bytes, headers: dict[str, str]
    ) -> tuple[str, int]:
        try:
            self._access.check_push(client, url)
        except RequestError as error:
            raise RefusedError(error.detail) from None
        target = push_url(url)
        return str(target.origin()), await self._http.request("POST", target, body, headers)

    def drop(self, client: Client, cause: str) -> None:
        self.refused += 1
        if self.refused.bit_count() == 1:
            log.warning("A push to %s is dropped, %d so far: %s", client.id, self.refused, cause)

    async def close(self) -> None:
        await self._http.close()
