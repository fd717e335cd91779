"""The MQTT output. It connects to the broker, and reconnects after any failure."""

import asyncio
import logging
import math
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress
from functools import partial

from pydantic import SecretStr

from lipgate.formats import to_json
from lipgate.model import Update
from lipgate.plugin import LastFixes, Output, OutputContext, PluginError, SentSet, TaskSet

from .connection import Connection, LoginRefusedError, VersionRefusedError
from .jobs import Jobs
from .permissions import GATEWAY_USER, Permissions
from .probing import try_publishing
from .publisher import Publisher
from .requests import Requests
from .settings import MqttSettings
from .topics import Topics, gateway_state

log = logging.getLogger(__name__)

# Retry quickly, since an emergency may be waiting. A refused TCP connection is cheap.
_RETRY_S = 0.4
# The pause after a refused login, or after repeated disconnections.
_SLOW_RETRY_S = 3.0
_DISCONNECT_TIMEOUT_S = 1


class MqttOutput(Output):
    Settings = MqttSettings
    settings: MqttSettings

    def __init__(self, settings: MqttSettings, gateway: OutputContext) -> None:
        super().__init__(settings, gateway)
        user = settings.owntracks_user if settings.format == "owntracks" else None
        self._topics = Topics(settings.prefix, user)
        self._state_topic = self._topics.gateway(gateway.node)
        self._offline = to_json(gateway_state(gateway.node, None))
        self._requests = Requests(self._topics, gateway, settings.max_requests)
        # All nodes use one client id, so the broker disconnects the output's previous owner.
        name = settings.client_id or f"lipgate-{gateway.cluster or gateway.node}-{settings.name}"
        self._client_id = f"{name}-{gateway.shard + 1}" if gateway.shard else name
        # Only the first shard handles requests and publishes the gateway's state.
        self._is_first = gateway.shard == 0
        self._versions = settings.versions
        self._sent = SentSet()
        self._last_fixes = LastFixes(gateway)
        self._publisher: Publisher | None = None
        self._links_changed = asyncio.Event()
        self._first_attempt = asyncio.Event()
        self._stack = AsyncExitStack()
        self._drop_revoked: Callable[[], None] | None = None

    async def start(self) -> None:
        tls = self.settings.tls_context()
        if self.settings.embedded:
            await self._start_broker()
        self.gateway.set_health(False)
        (tasks := TaskSet()).start(self._stay_connected(tls))
        self._stack.push_async_callback(tasks.cancel)
        self._stack.push_async_callback(self._requests.stop)
        # Wait briefly, so that if the broker is up, a ready gateway is already subscribed.
        with suppress(TimeoutError):
            async with asyncio.timeout(1):
                await self._first_attempt.wait()

    async def check(self) -> None:
        """Connect without a will, which would announce that the gateway is offline."""
        tls = self.settings.tls_context()
        if self.settings.embedded:
            await self._start_broker()
        try:
            connection = await self._connect_for_check(tls, self._versions)
            if refusal := await connection.subscribe(self._topics.request("+", "+")):
                raise PluginError(f"requests cannot be subscribed to: {refusal}")
            if self.settings.embedded:
                return
            if self.settings.protocol == "3.1.1":
                # Only MQTT 5 tells a client that its message was denied.
                connection.disconnect()
                connection = await self._connect_for_check(tls, ["5", "3.1.1"])
            await try_publishing(connection, self._topics)
        except PluginError as error:
            raise PluginError(f"{self.settings.url}: {error}") from None

    async def _connect_for_check(
        self, tls: ssl.SSLContext | None, versions: list[str]
    ) -> Connection:
        self._versions = versions
        connection = await self._connect(tls, f"{self._client_id}-check", will=None)
        self._stack.callback(connection.disconnect)
        return connection

    async def _start_broker(self) -> None:
        from .embedded import EmbeddedBroker  # amqtt is slow to import

        if self.gateway.is_open and not self.settings.broker.is_loopback:
            raise PluginError(
                "with no [[clients]] everything is open, so the embedded broker must stay on "
                "loopback; `lipgate token` makes a client"
            )
        permissions = Permissions(self._topics, self.gateway)
        broker = EmbeddedBroker(self.settings.broker, permissions, self._requests.receive_retained)
        await broker.listen()
        self._stack.push_async_callback(broker.shutdown)
        self._drop_revoked = broker.drop_revoked
        login = {"username": GATEWAY_USER, "password": SecretStr(permissions.gateway_password)}
        self.settings = self.settings.model_copy(update=login)

    async def stop(self) -> None:
        await self._stack.aclose()

    async def deliver(self, updates: Sequence[Update]) -> None:
        if self._publisher is None:
            raise PluginError("there is no connection to the broker")
        await self._publisher.deliver(updates)

    def links_changed(self) -> None:
        self._links_changed.set()

    def clients_changed(self) -> None:
        if self._drop_revoked:
            self._drop_revoked()

    async def _stay_connected(self, tls: ssl.SSLContext | None) -> None:
        losses: deque[float] = deque([-math.inf] * 3, maxlen=3)
        while True:
            pause = _RETRY_S
            try:
                will = (self._state_topic, self._offline) if self._is_first else None
                cause = await self._serve(await self._connect(tls, self._client_id, will))
                losses.append(time.monotonic())
                if losses[-1] - losses[0] < 3 * _SLOW_RETRY_S:
                    pause = _SLOW_RETRY_S
                    cause += ", again and again; does another gateway have this node or client_id?"
            except LoginRefusedError as error:
                cause, pause = str(error), _SLOW_RETRY_S
            except PluginError as error:
                cause = str(error)
            except Exception as error:
                log.exception("The connection to %s failed", self.settings.url)
                cause = repr(error)
            self.gateway.set_health(False, f"{self.settings.url}: {cause}")
            self._first_attempt.set()
            await asyncio.sleep(pause)

    async def _connect(
        self, tls: ssl.SSLContext | None, client_id: str, will: tuple[str, bytes] | None
    ) -> Connection:
        versions = iter(self._versions)
        version = next(versions)
        while True:
            connection = Connection(self.settings, version, client_id, tls)
            try:
                await connection.open(will)
            except BaseException as error:
                connection.abort("it was not accepted")
                version = next(versions, "")
                if not version or not isinstance(error, VersionRefusedError):
                    raise
            else:
                if connection.is_v5:
                    # This broker speaks MQTT 5, so a later failure must not cause a downgrade.
                    self._versions = [version]
                return connection

    async def _serve(self, connection: Connection) -> str:
        connection.on_message = self._requests.receive
        self._requests.connection = connection
        publisher = self._publisher = Publisher(
            connection,
            self._topics,
            self.gateway,
            self._sent,
            self._last_fixes,
            self.settings.format,
        )
        jobs, tasks = Jobs(connection, self.gateway), TaskSet()
        if self._is_first:
            subscribe = partial(self._subscribe, connection, jobs)
            tasks.start(jobs.run(f"subscribing to {self._topics.request('+', '+')}", subscribe))
            tasks.start(self._announce(connection, jobs))
        else:
            self._come_up(jobs)
        tasks.start(jobs.run("restoring the retained messages", publisher.restore))
        try:
            return await connection.watch()
        finally:
            self._publisher = self._requests.connection = None
            await tasks.cancel()
            await self._disconnect(connection)

    def _come_up(self, jobs: Jobs) -> None:
        jobs.show_health()
        self._first_attempt.set()

    async def _subscribe(self, connection: Connection, jobs: Jobs) -> None:
        refusal = await connection.subscribe(self._topics.request("+", "+"))
        self._come_up(jobs)
        if refusal:
            raise PluginError(refusal)

    async def _announce(self, connection: Connection, jobs: Jobs) -> None:
        while True:
            self._links_changed.clear()
            await jobs.run("publishing the gateway's state", partial(self._send_state, connection))
            await self._links_changed.wait()

    async def _send_state(self, connection: Connection) -> None:
        state = to_json(gateway_state(self.gateway.node, self.gateway.links()))
        if cause := await (await connection.publish(self._state_topic, state, retain=True)):
            raise PluginError(cause)

    async def _disconnect(self, connection: Connection) -> None:
        try:
            async with asyncio.timeout(_DISCONNECT_TIMEOUT_S):
                if self._is_first:
                    await (await connection.publish(self._state_topic, self._offline, retain=True))
        except (PluginError, TimeoutError):
            connection.abort("the gateway is stopping")
        else:
            connection.disconnect()
