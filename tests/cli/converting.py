"""Running `convert` on a file, and reading what it gives."""

import json
from typing import NamedTuple

from typer.testing import CliRunner

from lipgate.cli.main import app


class Converted(NamedTuple):
    status: int
    warnings: str
    fixes: list[dict]
    """Each position's properties, with its coordinates as `place`."""

    def values(self, *names):
        rows = [tuple(fix[name] for name in names) for fix in self.fixes]
        return rows if len(names) > 1 else [value for (value,) in rows]


def converted(path, *options):
    arguments = ["convert", str(path), "--to", "geojson", *options]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    features = json.loads(done.stdout)["features"] if done.stdout else []
    places = [each["geometry"] and each["geometry"]["coordinates"] for each in features]
    fixes = [each["properties"] | {"place": at} for each, at in zip(features, places, strict=True)]
    return Converted(done.exit_code, done.stderr, fixes)
