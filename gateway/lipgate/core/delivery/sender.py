import logging

from lipgate import __version__
from lipgate.core import clock
from lipgate.core.access import Access, Client
from lipgate.formats import Batch
from lipgate.model import RequestError
from lipgate.model.subscriptions import Webhook
from lipgate.model.urls import push_url
from lipgate.plugin import HttpClient, RefusedError

log = logging.getLogger(__name__)

_TIMEOUT_S = 10
_MLP_HEADERS = {"Content-Type": "text/xml; charset=utf-8"}


class PushSender:
    """Posts only to URLs that the client may use now. It fails as the webhook output does."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._http = HttpClient(_TIMEOUT_S, user_agent=f"lipgate/{__version__}")
        self.refused = 0

    async def post_mlp(self, client: Client, url: str, body: bytes) -> None:
        await self._post(client, url, body, _MLP_HEADERS)

    async def post_webhook(self, client: Client, webhook: Webhook, batch: Batch) -> None:
        headers = batch.headers(webhook.secret.get_secret_value(), clock.now())
        await self._post(client, webhook.url, batch.body, headers)

    async def _post(self, client: Client, url: str, body: bytes, headers: dict[str, str]) -> None:
        if cause := self.objection(client, url):
            raise RefusedError(cause)
        await self._http.deliver("POST", push_url(url), body, headers)

    def objection(self, client: Client, url: str) -> str | None:
        """Why the client may not have pushes sent to this URL, if it may not."""
        try:
            self._access.check_push(client, url)
        except RequestError as error:
            return error.detail
        return None

    def note_refused(self, client: Client, cause: str) -> None:
        self.refused += 1
        if self.refused.bit_count() == 1:
            log.warning("A push to %s is refused, %d so far: %s", client.id, self.refused, cause)

    async def close(self) -> None:
        await self._http.close()
