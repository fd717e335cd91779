"""Prints, for pip, the lowest version of each dependency that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
DEVELOPERS_EXTRAS = ("dev", "fuzz")


def lowest(requirement):
    specifiers, semicolon, marker = requirement.partition(";")
    name = re.match(r"[\w.-]+(\[.*?\])?", specifiers)[0]
    if not (bound := re.search(r">=\s*([\w.]+)", specifiers)):
        raise SystemExit(f"pyproject.toml: give {name} a lower bound, with >=")
    return f"{name}=={bound[1]}{semicolon}{marker}"


def requirements():
    project = tomllib.loads(PYPROJECT.read_text())["project"]
    yield from project["dependencies"]
    for extra, listed in project["optional-dependencies"].items():
        if extra not in DEVELOPERS_EXTRAS:
            yield from listed


if __name__ == "__main__":
    print("\n".join(map(lowest, requirements())))
