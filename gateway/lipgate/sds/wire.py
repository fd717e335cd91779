"""The codes and field widths that decoding and encoding share."""

from .messages import SimpleText, Transfer
from .reports import Acknowledgement, Report

Message = SimpleText | Transfer | Report | Acknowledgement

# The message types, in the upper half of the second octet.
TRANSFER, REPORT, ACKNOWLEDGEMENT = 0, 1, 2

# The octets of each type of forward address. An external number counts its own digits.
ADDRESS_OCTETS = {0: 1, 1: 3, 2: 6, 7: 0}
EXTERNAL_NUMBER = 3

ZONES = ("local", "utc", "reserved_2", "reserved_3")
TIME_FIELDS = {"month": 4, "day": 5, "hour": 5, "minute": 6}

# The elements of a part header that number the parts, with the octets of their reference.
PART_ELEMENTS = {0x00: 1, 0x08: 2}
