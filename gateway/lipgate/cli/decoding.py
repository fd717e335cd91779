"""Streams a user's text file as UTF-8, in whichever encoding it was saved."""

import codecs
import io
from collections.abc import Callable
from typing import Any

from lipgate.formats.code_pages import guess_code_page
from lipgate.formats.text import encoding_of, is_in_code_page

MAX_RECORD_BYTES = 16 * 2**20
_CHUNK_BYTES = 65_536


class Utf8Stream(io.RawIOBase):
    """Reading raises `ValueError` at the first octet that is no text, after all text before it.

    Text without a byte order mark is UTF-8 until it proves not to be. Then it is in `encoding`, or
    else its code page is guessed.
    """

    def __init__(
        self, file: io.BufferedReader, encoding: str | None, warn: Callable[[str], object]
    ) -> None:
        marked = encoding_of(file.peek(4)[:4])
        self._file, self._given, self._warn = file, encoding, warn
        self._is_open = marked is None
        self._use(marked or "utf-8")
        self._ready = b""
        self._fault: str | None = None
        self._line = 1
        self._record_bytes = 0

    def _use(self, encoding: str) -> None:
        self._encoding, self._decoder = encoding, codecs.getincrementaldecoder(encoding)()

    def end_record(self) -> None:
        """Parsers hold a whole record in memory, so the text between two calls is limited."""
        self._record_bytes = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._ready:
            if self._fault:
                raise ValueError(self._fault)
            chunk = self._file.read1(_CHUNK_BYTES)
            self._ready = self._decode(chunk).encode()
            self._line += self._ready.count(b"\n")
            if not (chunk or self._ready or self._fault):
                return 0
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        self._record_bytes += size
        if self._record_bytes > MAX_RECORD_BYTES:
            raise ValueError(f"a line or feature is longer than {MAX_RECORD_BYTES // 2**20} MiB")
        return size

    def _decode(self, chunk: bytes) -> str:
        try:
            text = self._decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            if self._is_open and (self._given or is_in_code_page(error.object)):
                self._is_open = False
                self._use(self._given or self._guess(error.object))
                return self._decode(error.object)
            text = error.object[: error.start].decode(self._encoding, "ignore")
            line = self._line + text.count("\n")
            self._fault = f"line {line} is not in {self._encoding}; save the file as UTF-8"
        self._is_open &= text.isascii()
        return text

    def _guess(self, data: bytes) -> str:
        page = guess_code_page(data)
        self._warn(f"the file is not UTF-8, and is read as {page.name}; if wrong, give --encoding")
        return page.codec
