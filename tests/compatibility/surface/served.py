"""What `schemas/` does not describe, as a running gateway shows it."""

from contextlib import ExitStack
from urllib.parse import parse_qs, urlsplit
from xml.etree import ElementTree

from prometheus_client.parser import text_string_to_metric_families

from tests.support.basics import eventually, free_port
from tests.support.brokers import Mosquitto, Subscriber
from tests.support.gateways import Gateway, GatewayProcess
from tests.support.radios import Air, short
from tests.support.receivers import Receiver

from .descriptions import routes
from .outline import leaves, merge

_COLLECTIONS = {"radios": 1001, "areas": 1001, "history": 1}
_PATHS = [
    *("/", "/console/session", "/healthz", "/metrics"),
    *("/ogc", "/ogc/conformance", "/ogc/api.html", "/ogc/collections"),
    *(
        f"/ogc/collections/{name}{rest}"
        for name, key in _COLLECTIONS.items()
        for rest in ("", "/schema", "/feature-schema", "/items", f"/items/{key}")
    ),
    *(f"/v1/radios/1001/history?f={each}" for each in ("geojson", "gml", "gpx", "kml", "csv")),
]
_MSIDS = '<msids><msid type="OPE_ID">1001</msid></msids>'
_LAST = '<loc_type type="LAST"/>'
_PUSH = "<pushaddr><url>URL</url></pushaddr>"
_MLP = {
    "slir": f"<slir>{_MSIDS}{_LAST}</slir>",
    "eme_lir": f"<eme_lir>{_MSIDS}{_LAST}</eme_lir>",
    "hlir": '<hlir><msid type="OPE_ID">1001</msid></hlir>',
    "tlrr": f"<tlrr>{_MSIDS}<interval>00001000</interval>{_PUSH}</tlrr>",
    "tlrsr": "<tlrsr><req_id>unknown</req_id></tlrsr>",
}


def _keys(value):
    if isinstance(value, list):
        return merge(*map(_keys, value))
    if not isinstance(value, dict):
        return {}
    # The properties of a schema are a GIS's columns. Their descriptions are no promise.
    if "$schema" in value:
        return {".properties": _columns(value)}
    return {f".{key}": _keys(each) for key, each in value.items()}


def _columns(schema):
    return {f".{key}": _columns(each) for key, each in schema.get("properties", {}).items()}


def _elements(xml):
    """The names of elements and attributes, without their namespaces."""
    names = (
        name for each in ElementTree.fromstring(xml).iter() for name in (each.tag, *each.attrib)
    )
    return leaves(*(name.rpartition("}")[2] for name in names))


def _answer(answer):
    media, inside = answer.headers.get_content_type(), {}
    if media.endswith("json"):
        inside = _keys(answer.body)
    elif media.endswith("xml"):
        inside = _elements(answer.body)
    elif media == "text/csv":
        columns = answer.body.decode("utf-8-sig").splitlines()[0].split(",")
        inside = leaves(*(f"{number}:{name}" for number, name in enumerate(columns, start=1)))
    return {f"{answer.status} {media}": inside}


def _metrics(text):
    return {
        sample.name: leaves(f"is:{family.type}", *sample.labels)
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name.startswith("lipgate_")
    }


def _mlp(gateway, port, url):
    def ask(server, path, service):
        body = f'<svc_init ver="3.5.0">{service.replace("URL", url)}</svc_init>'
        return _answer(server.call("POST", path, body.encode()))

    found = {f"POST /mlp {name}": ask(gateway, "/mlp", each) for name, each in _MLP.items()}
    listener = Gateway(gateway.folder)
    listener.port = port
    return found | {"POST to mlp.listen": ask(listener, "/any", _MLP["slir"])}


def _outputs(receiver, subscriber):
    receiver.wait(2)
    requests = {urlsplit(each.path).path: each for each in receiver.accepted}
    webhook = requests["/webhook"]
    headers = [name for name in webhook.headers if name.startswith("Lipgate-")]
    owntracks = subscriber.wait("owntracks/#")[0]
    return {
        "webhook": leaves(*headers) | _keys(webhook.json),
        "osmand": leaves(*parse_qs(urlsplit(requests["/osmand"].path).query)),
        owntracks.topic: _keys(owntracks.body),
    }


def served(folder):
    with ExitStack() as stack:
        receiver, broker = stack.enter_context(Receiver()), stack.enter_context(Mosquitto())
        subscriber = stack.enter_context(Subscriber(broker.port, ["owntracks/#"]))
        outputs = [
            {"name": "a", "type": "webhook", "url": f"{receiver.url}/webhook", "secret": "x" * 20},
            {"name": "b", "type": "osmand", "url": f"{receiver.url}/osmand"},
            {"name": "c", "type": "mqtt", "url": broker.url, "format": "owntracks"},
        ]
        port = free_port()
        mlp = {"listen": f"127.0.0.1:{port}"}
        gateway = stack.enter_context(GatewayProcess(folder, outputs=outputs, mlp=mlp))
        air = stack.enter_context(Air(gateway.udp))
        # The second is rejected, which gives that metric its labels.
        air.send(1001, short(reason=2))
        air.send(1001, "0A00")
        gateway.settle(2)
        eventually(lambda: gateway.get("/v1/rejects")["rejects"])
        return {
            "outputs": _outputs(receiver, subscriber),
            "ogc": routes(gateway.get("/ogc/api")),
            "served": {f"GET {path}": _answer(gateway.call("GET", path)) for path in _PATHS}
            | {"GET /openapi.json": leaves(*gateway.get("/openapi.json"))}
            | _mlp(gateway, port, receiver.url),
            "metrics": _metrics(gateway.get("/metrics").decode()),
        }
