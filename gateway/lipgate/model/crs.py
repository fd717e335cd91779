"""Which coordinate systems a GeoJSON document may name. Nothing is ever transformed."""

import re

# The EPSG codes of systems in degrees that lie within about 2 m of WGS 84, with and without
# heights: WGS 84, ITRF, ETRS89, NAD83, GDA, SIRGAS, and the national systems tied to them.
# fmt: off
_NEAR_WGS84 = frozenset({
    3823, 3824, 3888, 3889, 4017, 4023, 4040, 4046, 4074, 4075, 4080, 4081, 4130, 4133, 4148, 4151,
    4152, 4163, 4166, 4167, 4170, 4171, 4173, 4176, 4180, 4189, 4190, 4258, 4269, 4283, 4326, 4463,
    4466, 4469, 4470, 4480, 4482, 4483, 4490, 4557, 4558, 4612, 4617, 4619, 4624, 4627, 4659, 4661,
    4667, 4669, 4670, 4674, 4686, 4687, 4693, 4694, 4702, 4737, 4742, 4747, 4749, 4755, 4757, 4758,
    4759, 4761, 4762, 4763, 4764, 4765, 4883, 4885, 4887, 4889, 4893, 4895, 4898, 4907, 4909, 4921,
    4925, 4927, 4929, 4931, 4933, 4935, 4937, 4939, 4941, 4943, 4945, 4947, 4949, 4951, 4953, 4955,
    4957, 4959, 4961, 4963, 4965, 4967, 4971, 4975, 4977, 4979, 4981, 4983, 4989, 4997, 4999, 5012,
    5013, 5245, 5246, 5251, 5252, 5263, 5264, 5323, 5324, 5340, 5342, 5353, 5354, 5359, 5360, 5364,
    5365, 5370, 5371, 5372, 5373, 5380, 5381, 5392, 5393, 5488, 5489, 5498, 5499, 5500, 5545, 5546,
    5592, 5593, 5628, 5885, 5886, 5942, 6134, 6135, 6144, 6318, 6319, 6321, 6322, 6324, 6325, 6349,
    6364, 6365, 6649, 6667, 6668, 6696, 6697, 6705, 6706, 6782, 6783, 6917, 7034, 7035, 7036, 7037,
    7038, 7039, 7040, 7041, 7042, 7072, 7073, 7084, 7085, 7086, 7087, 7133, 7372, 7373, 7409, 7423,
    7657, 7659, 7661, 7663, 7665, 7682, 7683, 7685, 7686, 7797, 7798, 7843, 7844, 7880, 7881, 7885,
    7886, 7900, 7901, 7902, 7903, 7904, 7905, 7906, 7907, 7908, 7909, 7910, 7911, 7912, 7915, 7917,
    7919, 7921, 7923, 7925, 7927, 7929, 7931, 8085, 8086, 8231, 8232, 8235, 8237, 8239, 8240, 8244,
    8246, 8248, 8249, 8251, 8252, 8254, 8255, 8349, 8350, 8360, 8399, 8403, 8426, 8427, 8430, 8431,
    8542, 8544, 8545, 8684, 8685, 8698, 8699, 8817, 8818, 8860, 8899, 8900, 8901, 8902, 8906, 8907,
    8948, 8949, 8988, 8989, 8990, 8991, 8992, 8993, 8994, 8995, 8996, 8997, 8998, 8999, 9000, 9013,
    9014, 9018, 9019, 9053, 9054, 9055, 9056, 9057, 9059, 9060, 9061, 9062, 9063, 9064, 9065, 9066,
    9067, 9068, 9069, 9071, 9072, 9074, 9075, 9139, 9140, 9147, 9148, 9152, 9153, 9286, 9289, 9290,
    9293, 9294, 9308, 9309, 9332, 9333, 9379, 9380, 9422, 9423, 9424, 9425, 9426, 9427, 9428, 9429,
    9430, 9449, 9450, 9452, 9462, 9463, 9464, 9469, 9470, 9500, 9505, 9506, 9507, 9508, 9509, 9510,
    9511, 9512, 9513, 9514, 9515, 9516, 9518, 9527, 9528, 9538, 9539, 9656, 9657, 9701, 9702, 9705,
    9707, 9723, 9724, 9725, 9754, 9755, 9776, 9777, 9778, 9779, 9781, 9782, 9783, 9784, 9785, 9883,
    9907, 9924, 9948, 9949, 9950, 9989, 9990, 20001, 20040, 20041,
})
# fmt: on
_NEAR_WGS84_BY_NAME = re.compile(
    r"(GCS_)?(WGS[ _-]?(19)?84|ETRS[ _-]?(19)?89)|\+proj=longlat \+datum=WGS84( \+no_defs)?",
    re.IGNORECASE,
)
_OGC_DEGREES = re.compile(r"CRS:?8[34]", re.IGNORECASE)
# A number that has a dot and a digit beside it is a version, as in EPSG:9.8.15:4326.
_CODE = re.compile(r"(?<![0-9])(?<![0-9]\.)[0-9]{4,6}(?!\.?[0-9])")
_MOST_NAME_CHARS = 2000


def check_crs(member: object) -> None:
    """Raise `ValueError` unless `crs`, from GeoJSON before RFC 7946, is absent or near WGS 84."""
    if not member:
        return
    name = _name_in(member)[:_MOST_NAME_CHARS].strip()
    is_named = _OGC_DEGREES.search(name) or _NEAR_WGS84_BY_NAME.fullmatch(name)
    if not is_named and _code_in(name) not in _NEAR_WGS84:
        raise ValueError(
            f"crs: the coordinate system {name[:80]!r} is not supported; "
            "save the file in WGS 84 (EPSG:4326)"
        )


def _name_in(member: object) -> str:
    given = member.get("properties", member) if isinstance(member, dict) else member
    if isinstance(given, dict):
        given = next((given[key] for key in ("name", "code", "href") if given.get(key)), given)
    return str(given)


def _code_in(name: str) -> int | None:
    # A number before the authority is a year, as in "WGS 1984 (EPSG:4326)".
    _, authority, rest = name.upper().partition("EPSG")
    codes = _CODE.findall(rest if authority else name)
    # A compound name starts with its horizontal system. Well-known text ends with its own code.
    return int(codes[-1 if name.endswith("]") else 0]) if codes else None
