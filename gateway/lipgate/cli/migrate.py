"""The `migrate` command."""

from pathlib import Path
from typing import Annotated

import typer

from lipgate.plugin import PluginError
from lipgate.store import Decoder, StoreError, copy_store

from .operate import DEFAULT_CONFIG, ConfigFile, load_or_fail
from .output import fail


def migrate(
    file: Annotated[Path, typer.Argument(help="The SQLite database. It is not changed.")],
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Copy a SQLite database to the PostgreSQL that the configuration names."""
    from lipgate.core.directory import Directory
    from lipgate.core.fleet.radio import Radio
    from lipgate.core.journal.context import with_event_flags
    from lipgate.core.journal.entries import position_of

    settings = load_or_fail(config)
    try:
        url = settings.gateway.database
        if isinstance(url, Path):
            fail(f"{config}: set gateway.database to the target, as postgresql://USER@HOST/NAME")
        directory = Directory.of(settings)
        decoder = Decoder(
            position=lambda row: position_of(row, None),
            state=lambda radio, packed: Radio.unpack(radio, packed, directory.name(radio)),
            upgrade=with_event_flags,
        )
        counts = copy_store(file, url, decoder)
    except (PluginError, StoreError) as error:
        fail(error)
    print(f"Copied {file} to {url}:")
    for table, count in counts.items():
        print(f"{count:>12,}  {table}")
