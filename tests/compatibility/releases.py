"""Where each release's fixtures are kept. Once it is out, they are never written again."""

from pathlib import Path

FOLDER = Path(__file__).with_name("fixtures")
RELEASES = sorted(path.name for path in FOLDER.glob("*") if path.is_dir())
