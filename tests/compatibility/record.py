"""Adds the fixtures of the installed release: `python -m tests.compatibility.record`.

Run it on the commit that is released. It replaces nothing, so to write a fixture again before
the release, delete its files first.
"""

import tempfile
from pathlib import Path

from lipgate import __version__
from tests.support.postgres import Postgres

from .releases import FOLDER
from .stores.record import record
from .surface.current import surface
from .surface.outline import dumps


def main():
    release = FOLDER / __version__
    release.mkdir(parents=True, exist_ok=True)
    if not (release / "surface.txt").exists():
        with tempfile.TemporaryDirectory() as folder:
            (release / "surface.txt").write_text(dumps(surface(Path(folder))))
    if not (release / "sqlite.json").exists():
        record(release, None)
    if not (release / "postgresql.json").exists():
        with Postgres() as server:
            record(release, server)


if __name__ == "__main__":
    main()
