"""Valid PDUs as random bits, and a splitter for them, from the field sizes of clause 6 alone."""

from tests.lip.wire import squeeze

SHAPE_SIZES = [0, 49, 55, 72, 61, 67, 84, 70, 87, 100, 52]  # table 6.45
VELOCITY_SIZES = [0, 7, 10, 15, 21, 15, 21, 32]  # table 6.91
TIME_SIZES = [0, 2, 22]  # table 6.82
# fmt: off
PDU_SIZES = {
    "00": 74, "01 0100": 8, "01 0001 0": 2, "01 0101 0": 10, "01 0101 1": 25, "01 0110 0": 3,
    "01 0110 1": 10, "01 0111 0": 1, "01 0111 1": 8, "01 1000 0": 0, "01 1000 1": 18,
    "01 1001 0": 0, "01 1001 1": 25, "01 1010 0": 9, "01 1010 1": 8, "01 1011 0": 5, "01 1011 1": 1,
}
# fmt: on
FIXED_SIZES = {6: 8, 7: 7, 8: 7, 9: 2, 11: 2, 12: 8, 13: 16, 14: 22, 15: 16, 16: 22, 23: 10}
ACCURACY_SIZES = {0: (1, 3), 2: (2, 6), 3: (1, 3), 5: (2, 3), 21: (1, 3)}  # flags, one accuracy
ADDRESS_SIZES = {0: 0, 1: 24, 2: 48, 3: 32, 4: 128, 6: 13, 8: 0, 9: 24, 10: 48, 11: 0, 12: 0}
TRIGGER_SIZES = {2: 0, 4: 16, 17: 49, 18: 55, 19: 16, 21: 7, 23: 55, 129: 7, 130: 7, 200: 11}
REMOVAL_SIZES = {2: 0, 4: 16, 17: 49, 18: 49, 19: 16, 21: 0, 23: 49, 129: 0, 130: 0}
TEMPORARY_SIZES = {0: 7, 1: 3, 2: 7, 3: 3, 4: 2, 7: 9}


def noise(rng, size):
    return f"{rng.getrandbits(size):0{size}b}" if size else ""


def variant(rng, width, sizes, shared_size=0):
    code, size = rng.choice(list(sizes.items() if isinstance(sizes, dict) else enumerate(sizes)))
    return f"{code:0{width}b}{noise(rng, shared_size + size)}"


def address(rng):
    bits = variant(rng, 4, ADDRESS_SIZES)
    kind = int(bits[:4], 2)
    if kind in (8, 9, 10):
        bits += "".join(f"{rng.randrange(15):04b}" for _ in range(rng.randrange(20)))
    if kind in (11, 12):
        # Not packed text, whose spare bits are free.
        bits += f"{rng.randrange(1, 30):07b}{noise(rng, 8 * rng.randrange(12))}"
    return bits


def element_data(rng, identifier):
    if identifier in FIXED_SIZES:
        return noise(rng, FIXED_SIZES[identifier])
    if identifier in ACCURACY_SIZES:
        flags, size = ACCURACY_SIZES[identifier]
        return noise(rng, flags) + variant(rng, 2, [0, size, size, 2 * size])
    if identifier in (4, 17):
        return address(rng)
    if identifier == 19:
        return variant(rng, 8, TRIGGER_SIZES, shared_size=1)
    if identifier == 20:
        keys = "".join(variant(rng, 8, REMOVAL_SIZES) for _ in range(rng.randrange(4)))
        return f"1{keys}" if keys else "0"
    if identifier == 22:
        return variant(rng, 3, TEMPORARY_SIZES)
    return noise(rng, rng.randint(1, 150))


def element(rng, base):
    identifier = rng.choice([*range(32), 4, 17, 17, 19, 19, 19, 20])
    data = element_data(rng, identifier)
    if len(data) < 64:
        return f"{identifier:05b}{len(data):06b}{data}"
    data += "1" * (-len(data) % 8)
    return f"{identifier:05b}000000{len(data) // 8 - base:07b}{data}"


def pdu(rng, base):
    if rng.random() < 0.4:
        bits = "010011" + variant(rng, 2, TIME_SIZES) + variant(rng, 4, SHAPE_SIZES)
        bits += variant(rng, 3, VELOCITY_SIZES) + noise(rng, 10)
    else:
        start, size = rng.choice(list(PDU_SIZES.items()))
        bits = squeeze(start) + noise(rng, size)
    if bits.startswith("01"):
        bits += "".join(element(rng, base) for _ in range(rng.randrange(5)))
    return bits


def mandatory_size(bits):
    for start, size in PDU_SIZES.items():
        if bits.startswith(squeeze(start)):
            return len(squeeze(start)) + size
    position = 6
    for width, sizes in (2, TIME_SIZES), (4, SHAPE_SIZES), (3, VELOCITY_SIZES):
        position += width + sizes[int(bits[position : position + width], 2)]
    return position + 10


def split(bits, base):
    """The mandatory part, and the identifier and data of each element."""
    size = mandatory_size(bits)
    rest, elements = bits[size:], []
    while len(rest) >= 12 and len(set(rest)) == 2:
        start, length = 11, int(rest[5:11], 2)
        if not length:
            start, length = 18, (int(rest[11:18], 2) + base) * 8
        elements.append((int(rest[:5], 2), rest[start : start + length]))
        rest = rest[start + length :]
    return bits[:size], elements
