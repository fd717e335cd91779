"""Tells the code page of text that is not Unicode, by which one makes words of it.

A file does not name its code page. But a wrong one gives symbols inside words, capitals in their
middle, or letters that no language uses together: Löschzug becomes L”schzug or LÜschzug.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

DEFAULT = "cp1252"

# The small letters beyond ASCII, for one language each.
_WESTERN = (
    *("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúü", "áâãàçéêíóôõú", "àçèéìíïòóùúü", "áéèëíïóöúü"),
    *("æøåé", "åäöéü", "áðéíóúýþæö", "çöü", "šžäöáéíý"),
)
_CENTRAL = (
    *("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "äöüßé",
)
_TURKISH = ("çğıöşüâîû\N{COMBINING DOT ABOVE}", "äöüßé")
_BALTIC = ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž", "äöüßé")


def _letters(first: int, last: int) -> tuple[str]:
    return ("".join(map(chr, range(first, last + 1))),)


_CYRILLIC = _letters(0x430, 0x491)


class CodePage(NamedTuple):
    codec: str
    name: str
    alphabets: tuple[str, ...]
    is_latin: bool = True


_WINDOWS = (
    CodePage(DEFAULT, "Windows-1252", _WESTERN),
    CodePage("cp1250", "Windows-1250", _CENTRAL),
    CodePage("iso8859_2", "ISO 8859-2", _CENTRAL),
    CodePage("cp1254", "Windows-1254", _TURKISH),
    CodePage("cp1257", "Windows-1257", _BALTIC),
    CodePage("cp1251", "Windows-1251", _CYRILLIC, is_latin=False),
    CodePage("cp1253", "Windows-1253", _letters(0x390, 0x3CE), is_latin=False),
    CodePage("cp1255", "Windows-1255", _letters(0x5D0, 0x5EA), is_latin=False),
    CodePage("cp1256", "Windows-1256", _letters(0x621, 0x64A), is_latin=False),
)
# Excel offers these as "CSV (Macintosh)" and "CSV (MS-DOS)".
_MAC_AND_DOS = (
    CodePage("mac_roman", "Mac Roman", _WESTERN),
    CodePage("cp850", "DOS 850", _WESTERN),
    CodePage("cp852", "DOS 852", _CENTRAL),
    CodePage("cp866", "DOS 866", _CYRILLIC, is_latin=False),
)
# Their usual letters lie here, where Windows-1252 has hardly any.
_MAC_OR_DOS_LETTER = re.compile(rb"[\x80-\xbf]")

_ENOUGH_WORDS = 2000
_MOST_ODD_SHARE = 0.25
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_BETWEEN_WORDS = re.compile("[\xa0\xad\u2013\u2014\u2019\xb4…·]|^m³$|^[£±µ¼¾]$")
_AROUND_A_WORD = re.compile("^[„“\u201a\u2018«»¿¡°€§•©\xd7½]|[“”\u2018«»°ºª²€®™\xd7]$")
_VOWEL, _CONSONANT = "[aeiouyáâäéêíîóôöúüý]", "[b-df-hj-np-tv-xz]"
_MISSPELT = re.compile(
    # These consonants stand beside a vowel, or after an r or l that serves as one.
    rf"(?<={_CONSONANT})(?<!{_CONSONANT}[rl])[čćďđľĺňńŕřšśťžźţğģķļņðß](?={_CONSONANT}|$)"
    # These come of reading Central European or Turkish text as Western, or the other way round.
    rf"|[èńź]{_VOWEL}|iæ$|ă[eo]|^ð|.þ$"
)


def likely_code_pages(data: bytes) -> list[CodePage]:
    """Those that make the most words of the text, with `DEFAULT` first. There may be none."""
    words = _words(data)
    has_low_letters = any(map(_MAC_OR_DOS_LETTER.search, words))
    pages = _WINDOWS + _MAC_AND_DOS if has_low_letters else _WINDOWS
    odd = {page: sum(not _is_text(word, page) for word in words) for page in pages}
    least = min(*odd.values(), len(words) * _MOST_ODD_SHARE)
    return [page for page in pages if odd[page] <= least]


def guess_code_page(data: bytes) -> CodePage:
    """The likeliest one, or else `DEFAULT`."""
    return next(iter(likely_code_pages(data)), _WINDOWS[0])


def _words(data: bytes) -> set[bytes]:
    words: set[bytes] = set()
    for line in _lines_beyond_ascii(data):
        words.update(word for word in _WORD.findall(line) if not word.isascii())
        if len(words) >= _ENOUGH_WORDS:
            break
    return words


def _lines_beyond_ascii(data: bytes) -> Iterator[bytes]:
    return (line for line in data.splitlines() if not line.isascii())


def _is_text(word: bytes, page: CodePage) -> bool:
    try:
        parts = _BETWEEN_WORDS.split(word.decode(page.codec))
    except UnicodeDecodeError:
        return False
    return all(_is_word(_AROUND_A_WORD.sub("", part), page) for part in parts)


def _is_word(word: str, page: CodePage) -> bool:
    if word.isascii():
        return True
    small = word.lower()
    special = {letter for letter in small if not letter.isascii()}
    if not any(special.issubset(alphabet) for alphabet in page.alphabets):
        return False
    has_ascii = any(map(str.isascii, word))
    is_one_script = (has_ascii or len(word) < 5) if page.is_latin else not has_ascii
    return is_one_script and not _has_stray_capital(word) and not _MISSPELT.search(small)


def _has_stray_capital(word: str) -> bool:
    is_in_capitals = word.replace("ß", "").isupper()
    return not is_in_capitals and any(each.isupper() and not each.isascii() for each in word[1:])
