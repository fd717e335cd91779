import json

from tests.support.basics import eventually

ALARM = 2  # reason for sending
FMS = {"status_preset": "fms"}
FREE, RESPONDING, ON_SCENE, WISH_TO_SPEAK = 32771, 32773, 32774, 32775
TEXTS = {"texts": True}


def events(gateway, query="", count=0, **options):
    """Oldest first, once there are `count`."""

    def read():
        return gateway.get(f"/v1/events?{query}", **options)["events"][::-1]

    eventually(lambda: len(read()) >= count)
    return read()


def fields(documents, *names):
    return [tuple(each[name] for name in names) for each in documents]


def next_event(stream):
    """The next document of an open stream."""
    for line in stream:
        if line.startswith(b"data:"):
            return json.loads(line.removeprefix(b"data:"))
    return None


def square(centre, half=0.01):
    x, y = centre
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    return {"type": "Polygon", "coordinates": [[[x + a * half, y + b * half] for a, b in corners]]}


def zone(centre, half=0.01, **properties):
    return {"type": "Feature", "geometry": square(centre, half), "properties": properties}


def directory(folder, *lines):
    (folder / "radios.csv").write_text("\n".join(["radio,name,groups", *lines]) + "\n")
    return {"file": "radios.csv"}


def text(content, reference=7, flags=0x04):
    """A transfer in Latin-1, as hex. By default it asks for a receipt."""
    return bytes([0x82, flags, reference, 1, *content.encode("latin-1")]).hex().upper()


def part(content, number, of, whole=9):
    head = [0x8A, 0x04, (whole * 16 + number) % 256, 1, 5, 0, 3, whole, of, number]
    return bytes([*head, *content.encode("latin-1")]).hex().upper()
