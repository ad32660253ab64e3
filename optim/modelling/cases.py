"""Case files, bundled or the user's own."""

import os
import tomllib
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from .. import plugins
from ..errors import InputError, suggest
from ..files.source import PathName, locate, read_file, reading_from
from ..files.text import read_text
from ..inputs.fields import custom
from ..inputs.keys import with_changes
from .model import Model

_open_cases: ContextVar[tuple[Path, ...]] = ContextVar("open_cases", default=())


def bundled_cases() -> dict[str, Path]:
    """The cases that come with the package, by name."""
    return {path.stem: path for path in sorted(Path(str(files("optim.cases"))).glob("*.toml"))}


@dataclass(frozen=True)
class Case:
    """A case's keys before validation, and the folder that its paths start from."""

    keys: Mapping[str, Any]
    folder: Path
    kind: type[Model] | None = None

    def changed(self, changes: Mapping[str, Any]) -> "Case":
        """The case with dotted keys set."""
        return replace(self, keys=with_changes(self.keys, changes))

    def _class(self) -> type[Model]:
        if not isinstance(name := self.keys.get("model"), str):
            raise InputError(f"the case needs the key model; choose from {', '.join(plugins.installed('model'))}")
        return self.kind or plugins.load("model", name)

    def fields(self) -> list[str]:
        """The top-level keys that its Model takes."""
        return list(self._class().model_fields)

    def model(self) -> Model:
        """The validated Model."""
        with reading_from(self.folder):
            return self._class()(**self.keys)


def _find(case: PathName) -> Path:
    if os.path.isfile(path := locate(case)):
        return path
    bundled = bundled_cases()
    name = os.fspath(case)
    if name in bundled:
        return bundled[name]
    raise InputError(f"there is no case file {path}, nor a bundled case of that name; {suggest(name, bundled)}")


def read_case(case: PathName) -> Case:
    """The keys of a case file, or of a bundled case."""
    path = _find(case).absolute()
    file = read_file(path)
    try:
        return Case(tomllib.loads(read_text(file)), path.parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; in a path, use / or single quotes" if "\\" in str(error) or "hex value" in str(error) else ""
        raise file.fault(f"it is not valid TOML: {error}{hint}") from None


def load_case(case: PathName, changes: Mapping[str, Any] | None = None) -> Model:
    """Read a case into its Model.

    Parameters
    ----------
    case
        The path of a TOML file, or a bundled case's name. Paths inside it are relative to it.
    changes
        Dotted keys to set, as if the file said so. ``None`` removes a key.

    Raises
    ------
    InputError
        With every fault in the case.
    """
    path = _find(case).resolve()
    opened = _open_cases.get()
    if path in opened:
        raise InputError(f"{path.name} refers to itself")
    token = _open_cases.set((*opened, path))
    try:
        return read_case(case).changed(changes or {}).model()
    finally:
        _open_cases.reset(token)


def inner_keys(given: Any) -> Case:
    """The keys of a case inside another, which is a path, a bundled case's name, a table of keys, or a Model."""
    if isinstance(given, Model):
        return Case(given.given(), given._folder, type(given))
    if isinstance(given, Mapping):
        return Case(given, locate("."))
    if not isinstance(given, str | os.PathLike):
        raise ValueError("must be a case file's path, a bundled case's name, or a table of keys")
    return read_case(given)


def inner_case(given: Any, changes: Mapping[str, Any] | None = None) -> Model:
    """The Model of a case inside another, with dotted keys set."""
    if isinstance(given, Model) and not changes:
        return given
    if isinstance(given, str | os.PathLike):
        return load_case(given, changes)
    return inner_keys(given).changed(changes or {}).model()


CASE_SCHEMA = {"type": ["string", "object"]}

#: A case inside another: a path, a bundled case's name, a table of keys, or a Model.
InnerCase = Annotated[Model, custom(inner_case, lambda model: model.model_dump(mode="json"), CASE_SCHEMA)]
