"""What a gateway answers and delivers, as JSON data that two releases can be compared by."""

import json
from collections import defaultdict
from xml.etree import ElementTree

_MLP_ITEMS = ("pos", "trl_pos", "eme_event")


def mlp(gateway, service):
    """The message that answers a service of the client `app`."""
    hdr = "<hdr><client><id>app</id><pwd>ppa</pwd></client></hdr>"
    answer = gateway.call(
        "POST", "/mlp", f'<svc_init ver="3.2.0">{hdr}{service}</svc_init>'.encode()
    )
    assert answer.status == 200, answer
    return ElementTree.fromstring(answer.body)[-1]


def repeatable(gateway, key, path, body):
    answer = gateway.call("POST", path, body, {"Idempotency-Key": key}, token="ppa")
    return {"status": answer.status, "body": answer.body}


def stream(gateway, query, is_last):
    """The documents of `/v1/stream`, up to the first for which `is_last` is true."""
    documents = []
    with gateway.open("GET", f"/v1/stream?{query}") as response:
        assert response.status == 200, response.read()
        for line in response:
            assert not line.startswith(b":"), f"the stream is idle after {documents}"
            if line.startswith(b"data:"):
                documents.append(json.loads(line.removeprefix(b"data:")))
                if is_last(documents[-1]):
                    break
    return documents


def events(gateway, last_seq):
    """All events of the journal. The entry `last_seq` must have one."""
    found = stream(gateway, "after=0", lambda document: document.get("seq") == last_seq)
    return [document for document in found if document["type"] != "Feature"]


def states(gateway, subscription):
    """How it stands with each radio, without the wording that is for people."""
    radios = gateway.get(f"/v1/subscriptions/{subscription}")["radios"]
    return {each["radio"]: each["state"] for each in radios}


def properties(document):
    """An event is flat, and a position has these under `properties`."""
    return document.get("properties", document)


def flatten(element, path=""):
    path = f"{path}/{element.tag}"
    found = {f"{path}@{name}": value for name, value in element.items()}
    if text := (element.text or "").strip():
        found[path] = text
    for child in element:
        found |= flatten(child, path)
    return found


def _items(request):
    if request.headers.get_content_type().endswith("json"):
        for document in request.json["features"] + request.json["events"]:
            yield f"{properties(document)['radio']} {document['type']}", document
        return
    message = ElementTree.fromstring(request.body)[-1]
    for item in (each for each in message.iter() if each.tag in _MLP_ITEMS):
        fields = {"req_id": message.findtext("req_id"), "ver": message.get("ver"), **flatten(item)}
        yield f"{item.findtext('.//msid')} {message.tag}", fields


def deliveries(rig):
    """By receiver, radio and type, since only that order is promised. Repeats are left out."""
    posted = [
        (f"{request.path} {kind}", item)
        for request in list(rig.receiver.accepted)
        for kind, item in _items(request)
    ]
    published = [
        (f"{message.topic} {message.body['type']}", message.body)
        for message in list(rig.subscriber.messages)
    ]
    found = defaultdict(list)
    for key, item in posted + published:
        if item not in found[key]:
            found[key].append(item)
    return dict(sorted(found.items()))


def differences(old, new, path=""):
    """Where `new` departs from `old`. An object may have gained keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        missing = [f"{path}/{key} is missing" for key in old if key not in new]
        shared = (differences(old[key], new[key], f"{path}/{key}") for key in old if key in new)
        return missing + [each for found in shared for each in found]
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return [f"{path} had {len(old)} items, and has {len(new)}"]
        pairs = enumerate(zip(old, new, strict=True))
        return [each for index, pair in pairs for each in differences(*pair, f"{path}/{index}")]
    return [] if old == new else [f"{path} was {old!r}, and is {new!r}"]
