"""The public surface of the installed code."""

from lipgate.cli.main import app
from tests.support.schemas import published

from .commands import commands
from .descriptions import routes, shape, topics
from .python_api import entry_points, exports
from .served import served

_PAYLOADS = ["feature", "event", "state", "radio", "gateway-state", "problem"]


def _schema(name, is_input):
    schema = published(f"{name}.schema.json")
    return shape(schema, schema, is_input)


def surface(folder):
    """A gateway runs in `folder` for a moment."""
    return {
        "python": exports(),
        "entry points": entry_points(),
        "commands": commands(app),
        "settings": _schema("configuration", is_input=True),
        "payloads": {name: _schema(name, is_input=False) for name in _PAYLOADS},
        "http": routes(published("openapi.json")),
        "mqtt": topics(published("asyncapi.json")),
        **served(folder),
    }
