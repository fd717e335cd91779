"""`init` and `run`."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from .output import fail
from .process import LogLevel, run_until_stopped

DEFAULT_CONFIG = Path("lipgate.toml")

ConfigFile = Annotated[Path, typer.Option("--config", "-c", help="The configuration file.")]


def init(
    file: Annotated[Path | None, typer.Argument(help="The same as --config; - prints it.")] = None,
    config: ConfigFile = DEFAULT_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a commented configuration."""
    path, template = file or config, files(__package__).joinpath("template.toml").read_text()
    if str(path) == "-":
        print(template, end="")
        return
    if path.exists() and not force:
        fail(f"{path} exists; --force replaces it")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(template)
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}")
    print(f"Wrote {path}. Start the gateway with: lipgate run --config {path}")


def run(
    config: ConfigFile = DEFAULT_CONFIG,
    log_level: Annotated[LogLevel, typer.Option(help="The least that is logged.")] = LogLevel.INFO,
) -> None:
    """Run the gateway."""
    from .config import ConfigError, load_config
    from .service import serve

    try:
        settings = load_config(config, os.environ)
    except ConfigError as error:
        fail(error)
    run_until_stopped(serve(settings), log_level)
