"""Unpacks ZIP files, such as KMZ and xlsx, within limits: a small one can hold a huge document.

Every failure is a `ValueError`.
"""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

MAX_UNPACKED_BYTES = 128 * 2**20

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OverflowError, ValueError)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\3\4", b"PK\5\6"))


def is_kml(name: str) -> bool:
    return name.lower().endswith(".kml") and not name.startswith("__MACOSX/")


@contextmanager
def _opened(data: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except _DAMAGE as error:
        raise ValueError(f"the archive is damaged: {error}") from None


def names_in(data: bytes) -> list[str]:
    with _opened(data) as archive:
        return archive.namelist()


def unpack(data: bytes, names: list[str], most: int = MAX_UNPACKED_BYTES) -> dict[str, bytes]:
    """The named files. Nothing is unpacked if they have more than `most` octets in all."""
    with _opened(data) as archive:
        members = [archive.getinfo(name) for name in names]
        if not (refusal := _fault_of(members, most)):
            return {each.filename: _read(archive, each) for each in members}
    raise ValueError(refusal)


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # With a size, `read` unpacks no more than that, even if the archive understates it.
    with archive.open(member) as file:
        return file.read(member.file_size)


def _fault_of(members: list[zipfile.ZipInfo], most: int) -> str | None:
    if sum(each.file_size for each in members) > most:
        return f"the archive unpacks to more than {most // 2**20} MiB"
    if any(each.flag_bits & 1 for each in members):
        return "the archive is encrypted"
    # Python unpacks the other methods without a bound.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        return "the archive must be compressed with Deflate"
    return None
