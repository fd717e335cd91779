"""A vendor's output that appends to a file, and has a bug for as long as `broken` exists."""

from pathlib import Path

from lipgate.formats import event_document, to_json, write_position
from lipgate.plugin import Output


class BrittleOutput(Output):
    async def deliver(self, updates):
        _append(updates)


def _append(updates):
    is_broken = Path("broken").exists()
    lines = []
    for update in updates[: len(updates) // 2] if is_broken else updates:
        if update.position:
            lines.append(write_position(update.position, "geojson"))
        lines += [to_json(event_document(event)) for event in update.events]
    with Path("delivered").open("ab") as file:
        # The first line end closes whatever a kill left half written.
        file.write(b"\n".join([b"", *lines, b""]))
    if is_broken:
        raise ZeroDivisionError("a bug in the plugin")
