"""Bit strings as the tests write them: ones and zeros, with a space between fields."""

from lipgate import lip

# One step east of 45° E (2^22 + 1), and one step north of 22.5° S (-2^21 + 1).
POINT_BITS = "0010000000000000000000001 111000000000000000000001"
POINT = {"longitude": 45.0000107, "latitude": -22.4999893}

# Table 6.12: the shortest PDU that can carry elements.
CARRIER = "01 1000 0"


def squeeze(text):
    return "".join(text.split())


def pack(text, fill="0"):
    bits = squeeze(text)
    bits += fill * (-len(bits) % 8)
    return bytes(int(bits[start : start + 8], 2) for start in range(0, len(bits), 8))


def unpack(data):
    return "".join(f"{octet:08b}" for octet in data)


def carrying(*elements):
    return lip.ReportTriggersRequest(elements=elements)


def check(text, pdu, length_base=7):
    """The bits and the PDU stand for each other, with either fill and with a declared length."""
    for fill in "01":
        for length in (None, len(squeeze(text))):
            decoded = lip.decode(pack(text, fill), length, length_base=length_base)
            assert decoded == pdu, f"{text} reads as {decoded}, not {pdu}"
    encoded = lip.encode(pdu, length_base=length_base)
    assert encoded == pack(text), f"{pdu} is written as {unpack(encoded)}, not {text}"


def check_elements(text, *elements, length_base=7):
    check(f"{CARRIER} {text}", carrying(*elements), length_base)
