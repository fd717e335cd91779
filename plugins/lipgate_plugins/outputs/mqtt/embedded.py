"""The broker that the gateway brings along, for users who have none."""

import logging

from amqtt.broker import Broker
from amqtt.errors import BrokerError
from amqtt.session import Session

from lipgate.plugin import HostPort, PluginError


class _Broker(Broker):
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt 0.12 sends each new client the retained messages of everybody's subscriptions.
        subscribers = self._subscriptions.get(subscription[0], [])
        if any(subscriber is session for subscriber, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)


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
