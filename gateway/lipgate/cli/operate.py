"""`init`, `check` and `run`."""

import logging
import os
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lipgate.plugin import PluginError, host
from lipgate.store import StoreError

from .client_options import Token
from .findings import CheckResult
from .logs import LogFormat, LogLevel, start_logging
from .output import fail, print_lines
from .process import run_until_signal

if TYPE_CHECKING:
    from lipgate.core.settings import Config

log = logging.getLogger(__name__)

DEFAULT_CONFIG = Path("lipgate.toml")

ConfigFile = Annotated[Path, typer.Option("--config", "-c", help="The configuration file.")]


def init(
    file: Annotated[Path | None, typer.Argument(help="The same as --config; - prints it.")] = None,
    config: ConfigFile = DEFAULT_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a commented configuration."""
    path = file or config
    template = files(__package__).joinpath("template.toml").read_text("utf-8")
    if str(path) == "-":
        print(template, end="")
        return
    if path.exists() and not force:
        fail(f"{path} exists; --force replaces it")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(template, "utf-8")
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}")
    print(f"Wrote {path}. Start the gateway with: lipgate run --config {path}")


def run(
    config: ConfigFile = DEFAULT_CONFIG,
    log_level: Annotated[LogLevel, typer.Option(help="The least that is logged.")] = LogLevel.INFO,
    log_format: Annotated[LogFormat, typer.Option(help="How it is written.")] = LogFormat.TEXT,
) -> None:
    """Run the gateway."""
    from .config import ConfigError, load_config
    from .service import serve

    start_logging(log_level, log_format)
    try:
        run_until_signal(serve(partial(load_config, config, os.environ)))
    except (ConfigError, PluginError, StoreError) as error:
        if log_format is LogFormat.TEXT:
            fail(error)
        log.critical("%s", error)
        raise typer.Exit(1) from None
    except Exception:
        log.critical("The gateway has crashed", exc_info=True)
        raise typer.Exit(1) from None


def check(
    config: ConfigFile = DEFAULT_CONFIG,
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds for each part.")] = 20,
    token: Token = None,
) -> None:
    """Validate the configuration, and try each link and output, or ask the running gateway."""
    from .check import check_all

    logging.disable()  # the findings are the only output
    findings = host.run(check_all(load_or_fail(config), timeout, token))
    for part, result, text in findings:
        print_lines(f"{result:4}  {part}: {text}")
    raise typer.Exit(any(finding.result is CheckResult.FAIL for finding in findings))


def load_or_fail(path: Path) -> "Config":
    from .config import ConfigError, load_config

    try:
        return load_config(path, os.environ)
    except ConfigError as error:
        fail(error)
