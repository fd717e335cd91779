"""`init`, `check` and `run`."""

import asyncio
import logging
import os
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .output import fail
from .process import LogLevel, run_until_stopped

if TYPE_CHECKING:
    from lipgate.core.settings import Config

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
    from .service import serve

    run_until_stopped(serve(_load(config)), log_level)


def check(
    config: ConfigFile = DEFAULT_CONFIG,
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds for each part.")] = 20,
) -> None:
    """Validate the configuration, and try each link and output."""
    from .check import check_all

    logging.disable()  # the findings say it all
    findings = asyncio.run(check_all(_load(config), timeout))
    for part, is_fine, text in findings:
        print(f"{'ok  ' if is_fine else 'FAIL'}  {part}: {text}")
    raise typer.Exit(not all(finding.is_fine for finding in findings))


def _load(path: Path) -> "Config":
    from .config import ConfigError, load_config

    try:
        return load_config(path, os.environ)
    except ConfigError as error:
        fail(error)
