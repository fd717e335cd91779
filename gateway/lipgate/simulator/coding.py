"""The octets that a radio sends for a PDU, with the flaws of its make."""

from lipgate import lip

from .manners import Manners

_PROTOCOL_ID = bytes([lip.PROTOCOL_ID])
_RESERVED_PDU_TYPE = 0b11 << 6
# Table 6.13 has 25 mandatory bits. Element 19 and a length of 0 follow them, then 4 bits of fill.
_EMPTY_DEFINITION = 0b10011_000000_0000


def encode(pdu: lip.Pdu | bytes | int, manners: Manners, *, is_answer: bool) -> bytes | int:
    """An SDS, with its protocol id. The flaws are LIP's, so anything else passes unchanged."""
    if isinstance(pdu, bytes | int):
        return pdu
    data = lip.encode(pdu, length_base=manners.length_base)
    if isinstance(pdu, lip.ShortReport):
        data += manners.short_padding
    elif manners.marks_empty_list and _is_empty_list(pdu):
        data = (int.from_bytes(data) << 8 | _EMPTY_DEFINITION).to_bytes(len(data) + 1)
    if is_answer and manners.garbles_answers:
        data = bytes([data[0] | _RESERVED_PDU_TYPE]) + data[1:]
    return _PROTOCOL_ID * (2 if manners.doubles_protocol_id else 1) + data


def _is_empty_list(pdu: lip.Pdu) -> bool:
    return (
        isinstance(pdu, lip.ReportTriggersResponse)
        and pdu.result != lip.ResultCode.SERVICE_NOT_SUPPORTED
        and not pdu.elements
    )
