"""The server's side of a Brew login: HTTP Digest (RFC 2617, MD5, `qop=auth`). No I/O."""

import hashlib
import hmac
import re
import secrets
from collections import deque

_REALM = "brew"
_FIELD = re.compile(r'(\w+)=(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))')


def _md5(*parts: str) -> str:
    return hashlib.md5(":".join(parts).encode(errors="replace")).hexdigest()


class Tokens:
    """Single-use tokens. The oldest are dropped, so that unfinished logins cannot pile up."""

    def __init__(self) -> None:
        self._unused: deque[str] = deque(maxlen=256)

    def issue(self) -> str:
        self._unused.append(secrets.token_hex(16))
        return self._unused[-1]

    def use(self, token: str) -> bool:
        if is_good := token in self._unused:
            self._unused.remove(token)
        return is_good


class Digest:
    def __init__(self, username: str, password: str) -> None:
        self._secret = _md5(username, _REALM, password)
        self._nonces = Tokens()

    def challenge(self) -> str:
        return f'Digest realm="{_REALM}", nonce="{self._nonces.issue()}", qop="auth"'

    def accepts(self, authorization: str, target: str) -> bool:
        fields = {key: quoted or bare for key, quoted, bare in _FIELD.findall(authorization)}
        nonce, count, cnonce, response = (
            fields.get(key, "") for key in ("nonce", "nc", "cnonce", "response")
        )
        expected = _md5(self._secret, nonce, count, cnonce, "auth", _md5("GET", target))
        is_right = response.isascii() and hmac.compare_digest(response, expected)
        return self._nonces.use(nonce) and is_right
