"""The broker that the gateway brings along, for users who have none."""

import asyncio
import logging

from amqtt.adapters import StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.errors import BrokerError
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import Session

from lipgate.plugin import HostPort, PluginError

_PARTING_S = 0.3


class _Broker(Broker):
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt 0.12 sends each new client the retained messages of everybody's subscriptions.
        subscribers = self._subscriptions.get(subscription[0], [])
        if any(subscriber is session for subscriber, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _stop_handler(self, handler: BrokerProtocolHandler) -> None:
        # Stopping waits for ever on a client that does not read, and when Python 3.11's wait_for
        # swallows the cancellation of the client's reader. Cutting the connection ends both.
        timer = asyncio.get_running_loop().call_later(_PARTING_S, _cut, handler.writer)
        try:
            await super()._stop_handler(handler)
        finally:
            timer.cancel()


def _cut(writer: object) -> None:
    if isinstance(writer, StreamWriterAdapter):
        writer._writer.transport.abort()


async def start_broker(address: HostPort) -> Broker:
    # It logs a traceback for each client that goes away, and for a port that is in use.
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    logging.getLogger("transitions").setLevel(logging.CRITICAL)
    broker = _Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": str(address)}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {}},
        }
    )
    try:
        await broker.start()
    except BrokerError as error:
        cause = error.__cause__ if isinstance(error.__cause__, OSError) else OSError(error)
        hint = "to use a broker that runs there already, set embedded = false"
        raise PluginError(f"{PluginError.cannot_listen(address, cause)}; {hint}") from None
    return broker
