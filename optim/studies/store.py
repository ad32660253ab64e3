"""A sweep's folder keeps each finished point in SQLite.

Formats 1 and 2 have the same tables. They differ in how the digest of a point's inputs is made.
"""

import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, OptimError

FORMAT = 2
FILE_NAME = "sweep.sqlite"

_SCHEMA = """
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS about (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS points (position INTEGER PRIMARY KEY, inputs TEXT NOT NULL, row TEXT NOT NULL);
    COMMIT;
"""


class Store:
    """``about`` holds facts of the whole sweep as JSON; ``points`` holds each row with the digest of its inputs."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    @property
    def format(self) -> int:
        """The format of the store; 0 where no sweep has begun."""
        return int(self._connection.execute("PRAGMA user_version").fetchone()[0])

    def upgrade(self, digests: Mapping[int, str]) -> None:
        """Give the finished points, by position, their digests of the present format: all of them, or none."""
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            changes = [(digest, position) for position, digest in digests.items()]
            self._connection.executemany("UPDATE points SET inputs = ? WHERE position = ?", changes)
            self._connection.execute(f"PRAGMA user_version = {FORMAT}")

    def about(self, key: str) -> Any:
        """A fact of the sweep, or ``None``."""
        found = self._connection.execute("SELECT value FROM about WHERE key = ?", [key]).fetchone()
        return found and json.loads(found[0])

    def note(self, key: str, value: Any) -> None:
        """Store a fact of the sweep."""
        self._connection.execute("INSERT OR REPLACE INTO about VALUES (?, ?)", [key, json.dumps(value)])

    def inputs(self, position: int) -> str | None:
        """The digest of a finished point's inputs. That of a refused point is empty, so that it is tried again."""
        found = self._connection.execute("SELECT inputs FROM points WHERE position = ?", [position]).fetchone()
        return found[0] if found and found[0] else None

    def finished(self) -> int:
        """How many points need not be solved again."""
        return int(self._connection.execute("SELECT count(*) FROM points WHERE inputs != ''").fetchone()[0])

    def save(self, position: int, inputs: str, row: Mapping[str, Any]) -> None:
        """Commit one point."""
        self._connection.execute("INSERT OR REPLACE INTO points VALUES (?, ?, ?)", [position, inputs, json.dumps(row)])

    def begin(self, plan: Mapping[str, Any]) -> None:
        """Forget every point, and start a sweep of that plan."""
        self._connection.execute("DELETE FROM points")
        self.note("plan", plan)
        self.note("quantities", {})
        self.upgrade({})

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows in input order."""
        return (json.loads(row) for (row,) in self._connection.execute("SELECT row FROM points ORDER BY position"))


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=30, isolation_level=None)


def _readable(path: Path, stack: ExitStack) -> Path:
    """The store, or a copy of it. SQLite makes files beside one even to read it, which a read-only folder forbids."""
    try:
        with closing(_connect(path)) as connection:
            connection.execute("SELECT count(*) FROM sqlite_master")
        return path
    except sqlite3.OperationalError:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    try:
        for part in (path, path.with_name(f"{path.name}-wal")):  # a sweep that was killed has points in its log
            if part.exists():
                shutil.copyfile(part, scratch / part.name)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error
    return scratch / path.name


def _make_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder} is read-only; load_sweep reads it as it is, and a copy of it can be resumed")


@contextmanager
def open_store(folder: Path, *, create: bool) -> Iterator[Store]:
    """The store in a folder. A full disk, or a damaged file, ends in an error that says so."""
    path = folder / FILE_NAME
    if create:
        _make_writable(folder)
    elif not os.path.isfile(path):
        raise InputError(f"{folder} holds no sweep: there is no {FILE_NAME}")
    try:
        with ExitStack() as stack:
            connection = stack.enter_context(closing(_connect(path if create else _readable(path, stack))))
            store = Store(connection)
            if store.format > FORMAT:
                cause = f"{path} has format {store.format}, and this release reads {FORMAT}"
                raise InputError(f"{cause}; upgrade seismic-optim")
            if create:
                # A commit to the log survives a killed process, and costs no wait for the disk.
                connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;" + _SCHEMA)
            yield store
    except sqlite3.OperationalError as error:
        advice = "the points that were finished are kept; once that is mended, the same command carries on"
        raise OptimError(f"{path} cannot be used ({error}); {advice}") from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is not a sweep's store ({error}); use another folder") from error
