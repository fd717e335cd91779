"""The address of a PostgreSQL database."""

import re
from dataclasses import dataclass, field


@dataclass(frozen=True)
class PostgresUrl:
    """It prints without its user, password and options."""

    secret: str = field(repr=False)

    SCHEMES = ("postgresql://", "postgres://")

    @property
    def is_ambiguous(self) -> bool:
        """A raw @, / or ? in a password would make part of it pass for the host."""
        login = self.secret.partition("://")[2].rpartition("@")[0]
        return any(mark in login for mark in "@/?")

    def __str__(self) -> str:
        if self.is_ambiguous:
            return "postgresql://..."
        return re.sub(r"://.*@", "://", self.secret).partition("?")[0]
