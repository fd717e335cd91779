"""Decoding the LIP message of a journal row."""

from lipgate import lip


def stored_pdu(
    data: bytes, bits: int | None, *, is_base_8: bool, is_salvaged: bool
) -> tuple[lip.Pdu, str | None]:
    """The PDU, and the fault for which a part of it was left out. Raises `lip.DecodeError`."""
    length_base = 8 if is_base_8 else 7
    if not is_salvaged:
        return lip.decode_sds(data, bits, length_base=length_base), None
    pdu, fault = lip.salvage_sds(data, bits, length_base=length_base)
    return pdu, str(fault) if fault else None
