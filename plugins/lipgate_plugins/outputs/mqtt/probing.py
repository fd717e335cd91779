"""Finding out, for `lipgate check`, whether the broker takes what the gateway publishes."""

from lipgate.plugin import PluginError

from .connection import Connection
from .topics import Topics

# No radio has this id, so an empty retained message for it neither stores nor deletes anything.
_NO_RADIO = "lipgate-check"


async def try_publishing(connection: Connection, topics: Topics) -> None:
    """Subscribers see three empty messages. None is an event, which could raise an alarm."""
    for topic, retain in [
        (topics.response(_NO_RADIO, "check"), False),
        (topics.state(_NO_RADIO), True),
        (topics.position(_NO_RADIO), True),
    ]:
        if cause := await (await connection.publish(topic, b"", retain)):
            what, need = ("retained message", "retain") if retain else ("message at QoS 1", "QoS 1")
            raise PluginError(
                f"a {what} cannot be published on {topic}: {cause}; "
                f"check the broker's access list, and that it allows {need}"
            )
