"""Unpacks KMZ within limits, since a small archive can hold a huge document.

Every failure is a `ValueError`.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Collection

MAX_UNPACKED_BYTES = 32 * 2**20
MAX_KML_FILES = 1000
MAX_XML_NODES = 1_000_000

# Markup cannot be counted in an encoding such as UTF-7, which has other octets for "<".
_UNUSUAL_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf-?(8|16|32)|(us-)?ascii|iso-8859|windows-125)""",
    re.IGNORECASE,
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OverflowError, ValueError)


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK")


def unpack_kmz(data: bytes) -> dict[str, bytes]:
    """Every KML file by its name, since GDAL puts each layer in a file of its own."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if _is_kml(each.filename)]
            refusal = _fault_of_members(members)
            files = {} if refusal else {each.filename: _read(archive, each) for each in members}
    except _DAMAGE as error:
        raise ValueError(f"the KMZ file is damaged: {error}") from None
    if refusal := refusal or _fault_of_markup(files.values()):
        raise ValueError(refusal)
    return files


def _is_kml(name: str) -> bool:
    return name.lower().endswith(".kml") and not name.startswith("__MACOSX/")


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # With a size, `read` unpacks no more than that, even if the archive understates it.
    with archive.open(member) as file:
        return file.read(member.file_size)


def _fault_of_members(members: list[zipfile.ZipInfo]) -> str | None:
    if not members:
        return "the ZIP file holds no KML; save the zones as GeoJSON, KML or KMZ"
    if len(members) > MAX_KML_FILES:
        return f"the KMZ file holds more than {MAX_KML_FILES:,} KML files"
    if sum(each.file_size for each in members) > MAX_UNPACKED_BYTES:
        return f"the KMZ file unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB"
    if any(each.flag_bits & 1 for each in members):
        return "the KMZ file is encrypted"
    # Python unpacks the other methods without a bound.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        return "the KMZ file must be compressed with Deflate"
    return None


def _fault_of_markup(files: Collection[bytes]) -> str | None:
    """An empty element takes 4 octets in the file, and over 100 once it is parsed."""
    if any(_UNUSUAL_ENCODING.match(data) for data in files):
        return "the KML in a KMZ file must be in UTF-8"
    nodes = sum(sum(map(data.count, b"<=&")) - data.count(b"</") for data in files)
    if nodes > MAX_XML_NODES:
        return f"the KMZ file holds more than {MAX_XML_NODES:,} XML elements and attributes"
    return None
