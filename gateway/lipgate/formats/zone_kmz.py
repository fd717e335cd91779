"""Unpacks a KMZ of zones, within tight limits, since the gateway parses it whole.

Every failure is a `ValueError`.
"""

import re
from collections.abc import Collection

from .archives import is_kml, names_in, unpack
from .file_kinds import kind_of_zip

MAX_UNPACKED_BYTES = 32 * 2**20
MAX_KML_FILES = 1000
MAX_XML_NODES = 1_000_000

# Markup cannot be counted in an encoding such as UTF-7, which has other octets for "<".
_UNUSUAL_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf-?(8|16|32)|(us-)?ascii|iso-8859|windows-125)""",
    re.IGNORECASE,
)


def unpack_kmz(data: bytes) -> dict[str, bytes]:
    """Every KML file by its name, since GDAL puts each layer in a file of its own."""
    names = names_in(data)
    if not (wanted := list(filter(is_kml, names))):
        raise ValueError(f"the ZIP file holds no KML: it is {kind_of_zip(names)}")
    if len(wanted) > MAX_KML_FILES:
        raise ValueError(f"the KMZ file holds more than {MAX_KML_FILES:,} KML files")
    files = unpack(data, wanted, MAX_UNPACKED_BYTES)
    if refusal := _fault_of_markup(files.values()):
        raise ValueError(refusal)
    return files


def _fault_of_markup(files: Collection[bytes]) -> str | None:
    """An empty element takes 4 octets in the file, and over 100 once it is parsed."""
    if any(_UNUSUAL_ENCODING.match(data) for data in files):
        return "the KML in a KMZ file must be in UTF-8"
    nodes = sum(sum(map(data.count, b"<=&")) - data.count(b"</") for data in files)
    if nodes > MAX_XML_NODES:
        return f"the KMZ file holds more than {MAX_XML_NODES:,} XML elements and attributes"
    return None
