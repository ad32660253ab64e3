"""A data file, read once and carried by value, so that a Model needs no disk after it is made."""

import glob
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from .. import limits
from ..errors import InputError

PathName = str | os.PathLike[str]

Arguments = ParamSpec("Arguments")
Parsed = TypeVar("Parsed")

_folder: ContextVar[Path] = ContextVar("folder", default=Path())
_already_read: ContextVar[dict[Any, Any] | None] = ContextVar("already_read", default=None)


@dataclass(frozen=True)
class DataFile:
    """A file's name as the user gave it, and its bytes. ``matched`` says that a folder or pattern found it."""

    name: str
    sha256: str
    content: bytes = field(repr=False, compare=False)
    matched: bool = False

    def fault(self, cause: str, line: int | None = None) -> InputError:
        """An error that names this file, and the line where there is one."""
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")


def current_folder() -> Path:
    """The folder that relative paths start from."""
    return _folder.get()


@contextmanager
def reading_from(folder: Path) -> Iterator[None]:
    """Take relative paths from a folder."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


@contextmanager
def reading_once() -> Iterator[None]:
    """Read each file, and list each pattern, only once: a study then sees one state of its data throughout."""
    known = _already_read.get()
    token = _already_read.set({} if known is None else known)
    try:
        yield
    finally:
        _already_read.reset(token)


def locate(name: PathName) -> Path:
    """Where a name points to."""
    return current_folder() / os.path.expanduser(name)


def _memory() -> dict[Any, Any]:
    known = _already_read.get()
    return {} if known is None else known


def parsed_once(most: int) -> Callable[[Callable[Arguments, Parsed]], Callable[Arguments, Parsed]]:
    """Remember a parser's last ``most`` results; and inside `reading_once`, all of them."""

    def remember(parse: Callable[Arguments, Parsed]) -> Callable[Arguments, Parsed]:
        recent = lru_cache(most)(parse)

        @wraps(parse)
        def remembering(*arguments: Any) -> Any:
            known = _memory()
            key = (parse, arguments)
            if key not in known:
                known[key] = recent(*arguments)
            return known[key]

        return cast(Callable[Arguments, Parsed], remembering)

    return remember


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a file" if path.exists() else f"there is no file {path}")
        size = path.stat().st_size
        if size > limits.FILE_BYTES:
            raise InputError(f"{path} has {size:,} bytes; the limit is {limits.FILE_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error


def read_file(name: PathName | DataFile) -> DataFile:
    """Read a file, refusing one that is missing, not a plain file, or too large."""
    if isinstance(name, DataFile):
        return name
    if not isinstance(name, str | os.PathLike) or "\0" in str(name):
        raise InputError(f"{name!r:.60} is not the path of a file")
    path = locate(name)
    known = _memory()
    key = os.path.abspath(path)
    if key not in known:
        content = _content(path)
        known[key] = DataFile(os.fspath(name), hashlib.sha256(content).hexdigest(), content)
    file: DataFile = known[key]
    return file if file.name == os.fspath(name) else replace(file, name=os.fspath(name))


def read_files(pattern: PathName | DataFile) -> list[DataFile]:
    """Read a file, the files in a folder, or those that match a pattern such as ``records/*.AT2``."""
    if isinstance(pattern, DataFile) or os.path.isfile(locate(pattern)):
        return [read_file(pattern)]
    text = os.path.expanduser(pattern)
    known = _memory()
    key = (current_folder(), text, "matches")
    if key not in known:
        wanted = os.path.join(glob.escape(text), "*") if os.path.isdir(locate(text)) else text
        names = sorted(glob.glob(wanted, root_dir=current_folder(), recursive=True))
        known[key] = [replace(read_file(name), matched=True) for name in names if locate(name).is_file()]
    if not known[key]:
        raise InputError(f"no file matches {locate(text)}")
    return list(known[key])
