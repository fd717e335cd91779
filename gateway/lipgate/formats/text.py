"""Decodes text as editors, shells and spreadsheets save it."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

MAX_FILE_BYTES = 64 * 2**20

# UTF-32's mark begins with UTF-16's, so it comes first.
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# UTF-8 that Windows-1252 text hardly holds by chance: an accented letter, typographic punctuation,
# or two characters of another script.
_SURELY_UTF8 = re.compile(
    rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]|(?:[\xc2-\xef][\x80-\xbf]{1,2}){2}"
)
_HEX_PREFIX = re.compile(r"(?<![0-9a-f])0x|\\x", re.IGNORECASE)
_HEX_NOISE = re.compile(r"[\s,:;_'\"-]")


def encoding_of(start: bytes) -> str | None:
    """The encoding that a file's first octets reveal, or `None`."""
    for mark, encoding in _BOMS.items():
        if start.startswith(mark):
            return encoding
    if len(start) >= 2 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def checked_encoding(name: str) -> str:
    """Raises `ValueError` unless the name is that of a text encoding."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r:.40} is no known encoding; write one such as cp1250") from None
    return name


def decode_text(data: bytes) -> str:
    """Text without a byte order mark is read as UTF-8 if it is valid, or else Windows-1252."""
    if encoding := encoding_of(data[:4]):
        return data.decode(encoding)
    try:
        return data.decode()
    except UnicodeDecodeError:
        # If the file mixes the two encodings, falling back would garble its UTF-8 letters.
        if _SURELY_UTF8.search(data):
            raise
        return data.decode("cp1252")


def is_unicode(data: bytes) -> bool:
    try:
        return bool(encoding_of(data[:4]) or data.decode() or not data)
    except UnicodeDecodeError:
        return False


def is_in_code_page(data: bytes) -> bool:
    """Whether the text is in no Unicode encoding, not even in part."""
    # One search of a whole large file would keep the interpreter from other threads.
    return not is_unicode(data) and not any(map(_SURELY_UTF8.search, data.splitlines()))


def read_text(path: Path) -> str:
    """Raises `ValueError`, with the path and the cause. So do the two steps that it takes."""
    return text_of_file(path, read_bytes(path))


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most:
        raise ValueError(f"{path} is larger than {most // 2**20} MiB")
    return data


def text_of_file(path: Path, data: bytes) -> str:
    try:
        return decode_text(data)
    except UnicodeDecodeError as error:
        line = len((error.object[: error.start] + b".").splitlines())
        where = f" (line {line} is in another encoding)" if error.encoding == "utf-8" else ""
        raise ValueError(f"{path} is not text; save it as UTF-8{where}") from None


def read_hex(text: str) -> tuple[bytes, int]:
    """Octets and their length in bits, from hex as people paste it. Raises `ValueError`."""
    with suppress(ValueError):
        data = bytes.fromhex(text)
        return data, len(data) * 8
    digits = _HEX_NOISE.sub("", _HEX_PREFIX.sub("", text))
    if stray := re.search(r"[^0-9A-Fa-f]", digits):
        raise ValueError(f"{stray.group()!r} is not a hex digit")
    return bytes.fromhex(digits + "0" * (len(digits) % 2)), len(digits) * 4
