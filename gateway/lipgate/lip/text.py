"""Names in the text codings of EN 300 392-2. Both directions raise `ValueError` on failure."""

from .names import TextCoding

_ESCAPE, _RETURN = 0x1B, 0x0D
_GSM = (
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_GSM_ESCAPED = dict(zip(b"\x0a\x14\x28\x29\x2f\x3c\x3d\x3e\x40\x65", "\f^{}\\[~]|€", strict=True))
_GSM_SEPTETS = {char: [code] for code, char in enumerate(_GSM) if code != _ESCAPE} | {
    char: [_ESCAPE, code] for code, char in _GSM_ESCAPED.items()
}


def decode_text(data: bytes, coding: TextCoding) -> str:
    if coding is TextCoding.GSM_7BIT:
        return _unpack_gsm(data)
    return data.decode(_codec_name(coding))


def encode_text(text: str, coding: TextCoding) -> bytes:
    if coding is TextCoding.GSM_7BIT:
        return _pack_gsm(text)
    return text.encode(_codec_name(coding))


def _codec_name(coding: TextCoding) -> str:
    if not coding.known:
        raise ValueError(f"text coding {coding:d} is not known")
    return coding.label


def _unpack_gsm(data: bytes) -> str:
    packed = int.from_bytes(data, "little")
    septets = [packed >> shift & 0x7F for shift in range(0, len(data) * 8 - 6, 7)]
    # Seven spare bits would read as one more character; senders fill them with CR or zeros.
    if septets and len(data) % 7 == 0 and septets[-1] in (0, _RETURN):
        septets.pop()
    codes = iter(septets)
    try:
        return "".join(_GSM_ESCAPED[next(codes, 0)] if c == _ESCAPE else _GSM[c] for c in codes)
    except KeyError:
        raise ValueError("an escape that the GSM alphabet does not have") from None


def _pack_gsm(text: str) -> bytes:
    try:
        septets = [code for char in text for code in _GSM_SEPTETS[char]]
    except KeyError as error:
        raise ValueError(f"the GSM alphabet has no {error}") from None
    if len(septets) % 8 == 7:
        septets.append(_RETURN)
    elif septets and len(septets) % 8 == 0 and septets[-1] in (0, _RETURN):
        raise ValueError(f"a final {text[-1]!r} would be read as fill")
    packed = sum(code << 7 * index for index, code in enumerate(septets))
    return packed.to_bytes((len(septets) * 7 + 7) // 8, "little")
