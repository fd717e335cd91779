"""Hex from a person, who may not know whether it starts with the protocol id."""

from enum import StrEnum
from typing import NamedTuple

from lipgate import lip
from lipgate.formats import read_hex


class ProtocolId(StrEnum):
    AUTO = "auto"
    YES = "yes"
    NO = "no"


class Reading(NamedTuple):
    pdu: lip.Pdu
    has_protocol_id: bool
    warning: str | None = None
    is_salvaged: bool = False


def salvage_warning(fault: lip.DecodeError) -> str:
    return f"the message has a fault, and its readable part is used: {fault}"


def read_pasted(text: str, protocol_id: ProtocolId, length_base: int) -> Reading:
    """Raises `ValueError` with the cause."""
    data, bits = read_hex(text)
    if not data:
        raise ValueError("there are no hex digits")

    def read(has_protocol_id: bool) -> Reading:
        decode = lip.decode_sds if has_protocol_id else lip.decode
        return Reading(decode(data, bits, length_base=length_base), has_protocol_id)

    def salvage(has_protocol_id: bool) -> Reading:
        prefix = b"" if has_protocol_id else bytes([lip.PROTOCOL_ID])
        pdu, fault = lip.salvage_sds(prefix + data, len(prefix) * 8 + bits, length_base=length_base)
        warning = salvage_warning(fault) if fault else None
        return Reading(pdu, has_protocol_id, warning, is_salvaged=bool(fault))

    if protocol_id != ProtocolId.AUTO or data[0] != lip.PROTOCOL_ID:
        return salvage(protocol_id == ProtocolId.YES)
    try:
        bare = read(False)
    except lip.DecodeError:
        return salvage(True)
    try:
        warning = (
            "both readings are possible: 0A was taken as the protocol id, but the whole is also a "
            "short report; choose with --protocol-id yes or no"
        )
        return read(True)._replace(warning=warning)
    except lip.DecodeError as error:
        warning = (
            "0A was taken as the start of a short report. If it is the protocol id, this position "
            f"is wrong, and the message is damaged: {error}"
        )
        return bare._replace(warning=warning)
