"""Reading the configuration: the TOML file, the environment, and each plugin's own settings."""

import tomllib
from collections.abc import Iterator, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from lipgate.core.settings import LISTS, TABLES, Config, GatewaySettings
from lipgate.formats.text import read_text
from lipgate.model.mistakes import describe, suggest
from lipgate.plugin import Link, Output
from lipgate.plugin.settings import Section

S = TypeVar("S", bound=Section)

_PREFIX = "LIPGATE_"
_NAMED_BY = {"links": "name", "outputs": "name"} | {name: key for name, (_, key) in LISTS.items()}


class ConfigError(ValueError):
    pass


def load_config(path: Path, environment: Mapping[str, str]) -> Config:
    if not path.exists():
        raise ConfigError(f"{path} does not exist; `lipgate init` writes a configuration")
    try:
        document = tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid TOML: {error}") from None
    except ValueError as error:
        raise ConfigError(str(error)) from None
    try:
        return build_config(document, path.parent, environment)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def build_config(
    document: dict[str, Any], folder: Path, environment: Mapping[str, str] | None = None
) -> Config:
    _check_sections(document)
    for variable, value in (environment or {}).items():
        is_setting = variable.startswith(
            tuple(f"{_PREFIX}{s.upper()}_" for s in [*TABLES, *_NAMED_BY])
        )
        if is_setting or (variable.startswith(_PREFIX) and "__" in variable):
            _override(document, variable, value)
    reader = _Reader(document, folder)
    tables: dict[str, Any] = {}
    for name, model in TABLES.items():
        tables[name] = reader.table(name, model)
        reader.context["home"] = tables["gateway"] and tables["gateway"].home
    links, outputs = reader.plugins("links", Link), reader.plugins("outputs", Output)
    for name, (model, _) in LISTS.items():
        tables[name] = reader.tables(name, model)
    for name in ("http", "mlp"):
        listen = tables[name] and tables[name].listen
        if listen and not listen.is_loopback and not document.get("clients"):
            reader.errors.append(
                f"{name}.listen: with no [[clients]] everything is open, so it must stay on "
                "loopback; `lipgate token` makes a client"
            )
    hashes = [client.token_sha256.lower() for client in tables["clients"] if client.token_sha256]
    if len(set(hashes)) < len(hashes):
        reader.errors.append("clients: two have the same token_sha256")
    if reader.errors:
        raise ConfigError("\n  ".join(reader.errors))
    return Config(**tables, links=links, outputs=outputs)


def _check_sections(document: dict[str, Any]) -> None:
    for name, value in document.items():
        if name in TABLES:
            if not isinstance(value, dict):
                raise ConfigError(f"write {name} as one table, under [{name}]")
        elif name in _NAMED_BY:
            if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
                raise ConfigError(f"write each of the {name} under [[{name}]], in double brackets")
        elif name in GatewaySettings.model_fields:
            raise ConfigError(f"{name} belongs under [gateway]")
        else:
            raise ConfigError(f"{name}: unknown section; {suggest(name, [*TABLES, *_NAMED_BY])}")


def _override(document: dict[str, Any], variable: str, text: str) -> None:
    """`LIPGATE_SECTION__KEY`, or `LIPGATE_SECTION__NAME__KEY` for a link or an output."""
    section, *path = variable.removeprefix(_PREFIX).lower().split("__")
    key = path.pop() if path else ""
    if section in TABLES and key and not path:
        table = document.setdefault(section, {})
    elif section in _NAMED_BY and len(path) == 1:
        tables = document.get(section, [])
        named = {_variable_name(each.get(_NAMED_BY[section])): each for each in tables}
        table = named.get(path[0], {str(n): each for n, each in enumerate(tables)}.get(path[0]))
        if table is None:
            raise ConfigError(f"{variable} names none of the {section}; {suggest(path[0], named)}")
    else:
        raise ConfigError(
            f"{variable} is no setting; write {_PREFIX}SECTION__KEY for {', '.join(TABLES)}, "
            f"or {_PREFIX}SECTION__NAME__KEY for {', '.join(_NAMED_BY)}"
        )
    # A secret from the environment replaces the file's, in whichever form that was given.
    if key.removesuffix("_file") in ("password", "secret", "token"):
        table.pop(key.removesuffix("_file"), None)
        table.pop(f"{key}_file", None)
        table[key] = text
    else:
        table[key] = _list_or_text(text)


def _variable_name(name: object) -> str:
    return str(name).lower().replace("-", "_").replace(".", "_")


def _list_or_text(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"] if text[:1] in ("[", "{") else text
    except tomllib.TOMLDecodeError:
        return text  # such as [::1]:8080


class _Reader:
    """Collects every error, so that one run shows them all."""

    def __init__(self, document: dict[str, Any], folder: Path) -> None:
        self._document = document
        self.context: dict[str, Any] = {"folder": folder, "home": None}
        self.errors: list[str] = []

    def table(self, name: str, model: type[S]) -> S | None:
        return self._validate(model, self._document.get(name, {}), name)

    def _validate(self, model: type[S], table: dict[str, Any], place: str) -> S | None:
        try:
            return model.model_validate(table, context=self.context)
        except ValidationError as error:
            self.errors += describe(error, model, place)
            return None

    def _listed(self, section: str) -> Iterator[tuple[str, dict[str, Any]]]:
        key, places = _NAMED_BY[section], set()
        for index, table in enumerate(self._document.get(section, [])):
            place = f"{section}.{table.get(key) or index}"
            if place in places:
                self.errors.append(f"{place}: two {section} have this {key}")
            places.add(place)
            yield place, table

    def tables(self, section: str, model: type[S]) -> list[S]:
        found = (self._validate(model, table, place) for place, table in self._listed(section))
        return [each for each in found if each]

    def plugins(self, section: str, base: type) -> list[tuple[Any, Any]]:
        found = []
        for place, table in self._listed(section):
            plugin = self._load(section, base, table.get("type"), place)
            if plugin and (settings := self._validate(plugin.Settings, table, place)):
                found.append((plugin, settings))
        return found

    def _load(self, section: str, base: type, kind: object, place: str) -> Any:
        installed = entry_points(group=f"lipgate.{section}")
        if not isinstance(kind, str) or kind not in installed.names:
            problem = "is missing" if kind is None else f"no plugin {kind!r} is installed"
            self.errors.append(f"{place}.type: {problem}; {suggest(kind, installed.names)}")
            return None
        try:
            plugin = installed[kind].load()
            if not issubclass(plugin, base):
                raise TypeError(f"it is not a subclass of {base.__name__}")
        except Exception as error:
            self.errors.append(f"{place}.type: the plugin {kind} cannot be loaded: {error}")
            return None
        return plugin
