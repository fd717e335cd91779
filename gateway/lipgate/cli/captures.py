"""A line of a capture, as a datagram of the `json` framing."""

from typing import Any

import orjson

from lipgate import lip
from lipgate.formats import read_hex
from lipgate.model import radio_id

from .pasted import ProtocolId, read_pasted


def read_capture_line(
    line: str, protocol_id: ProtocolId, length_base: int
) -> tuple[dict[str, Any], str | None]:
    """The fields, without `from` unless the line has it, and a warning. Raises `ValueError`."""
    if line.startswith(("{", "[")):
        return _read_json(line), None
    reading = read_pasted(line, protocol_id, length_base)
    data, bits = read_hex(line)
    if not reading.has_protocol_id:
        data, bits = bytes([lip.PROTOCOL_ID]) + data, bits + 8
    return {"data": data.hex().upper(), "bits": bits}, reading.warning


def _read_json(line: str) -> dict[str, Any]:
    """Its SDS is sent as it is, readable or not, since that is what the network delivered."""
    try:
        fields = orjson.loads(line)
    except orjson.JSONDecodeError as error:
        raise ValueError(f"expected one JSON object on each line: {error.msg}") from None
    if not isinstance(fields, dict):
        raise ValueError("expected one JSON object on each line")
    datagram = {key: fields[key] for key in ("from", "to") if fields.get(key) is not None}
    if "from" in datagram:
        radio_id(datagram["from"])
    if not isinstance(fields.get("bits"), int | None):
        raise ValueError('"bits" must be a whole number')
    text = fields.get("data", fields.get("sds"))
    if isinstance(text, str):
        data, bits = read_hex(text)
        return datagram | {"data": data.hex().upper(), "bits": fields.get("bits") or bits}
    if "status" in fields:
        return datagram | {"status": fields["status"]}
    raise ValueError('expected "data" or "sds", as hex with the protocol id, or "status"')
