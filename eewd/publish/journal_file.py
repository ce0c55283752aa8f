"""The journal's SQLite file. Its format is a promise: change it only with a new VERSION and a migration."""

import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import TypeAdapter

from eewd.core.errors import InputError
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.core.times import iso

FILE_NAME = "journal.sqlite"
VERSION = 2
KEPT_MESSAGES = 100_000

Read = TypeVar("Read")
Delivery = Literal["pending", "published", "expired"]
Entry = tuple[EventMessage, Delivery]
WarningEntry = tuple[OnsiteMessage | SiteMessage, Delivery]

_MESSAGES = """
CREATE TABLE IF NOT EXISTS messages (
    id INTEGER PRIMARY KEY,
    event_id TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    status TEXT NOT NULL,
    delivery TEXT NOT NULL,
    payload TEXT NOT NULL,
    UNIQUE (event_id, sequence)
)
"""
_WARNINGS = """
CREATE TABLE IF NOT EXISTS warnings (
    id INTEGER PRIMARY KEY,
    type TEXT NOT NULL,
    name TEXT NOT NULL,
    data_time TEXT NOT NULL,
    level TEXT NOT NULL,
    delivery TEXT NOT NULL,
    payload TEXT NOT NULL,
    UNIQUE (type, name, data_time, level)
)
"""
_MIGRATIONS = (_MESSAGES, _WARNINGS)  # each leads from its index to the next version
_WRITE_WARNING = """
INSERT INTO warnings (type, name, data_time, level, delivery, payload) VALUES (?, ?, ?, ?, ?, ?)
ON CONFLICT (type, name, data_time, level) DO UPDATE SET delivery = excluded.delivery, payload = excluded.payload
"""
_WRITE = """
INSERT INTO messages (event_id, sequence, status, delivery, payload) VALUES (?, ?, ?, ?, ?)
ON CONFLICT (event_id, sequence) DO UPDATE SET delivery = excluded.delivery, payload = excluded.payload
"""
_LAST = """
SELECT payload, delivery FROM messages
JOIN (SELECT event_id, max(sequence) AS sequence FROM messages GROUP BY event_id) USING (event_id, sequence)
ORDER BY id DESC LIMIT ?
"""
_ALERTS = """
SELECT sequence, json_extract(payload, '$.data_time') FROM messages
WHERE event_id = ? AND delivery = 'published' AND json_extract(payload, '$.alert') ORDER BY sequence
"""


class JournalFile:
    """Every method raises sqlite3.Error or OSError when the disk fails."""

    def __init__(self, state_dir: Path) -> None:
        state_dir.mkdir(parents=True, exist_ok=True)
        self._db = sqlite3.connect(state_dir / FILE_NAME, timeout=1, check_same_thread=False)
        try:
            self._version = _known_version(self._db, state_dir)
            self._db.execute("PRAGMA journal_mode = WAL")  # so that an operator's query never blocks a write
            self._db.execute(_MESSAGES)
        except BaseException:
            self._db.close()
            raise

    def write(self, entries: Iterable[Entry], warnings: Iterable[WarningEntry] = ()) -> None:
        """All or nothing. Touches the disk even with no entries, which shows a failing one before an earthquake."""
        with self._db:
            self._db.execute("BEGIN")
            for step in _MIGRATIONS[self._version :]:  # here, so that an older file can be read on a full disk
                self._db.execute(step)
            self._db.executemany(_WRITE, [(m.event_id, m.sequence, m.status, how, m.to_json()) for m, how in entries])
            self._db.executemany(_WRITE_WARNING, [(*_key(m), how, m.to_json()) for m, how in warnings])
            for table in ("messages", "warnings"):
                self._db.execute(f"DELETE FROM {table} WHERE id <= (SELECT max(id) FROM {table}) - ?", [KEPT_MESSAGES])
            self._db.execute(f"PRAGMA user_version = {VERSION}")
        self._version = VERSION

    def last_entries(self, event_count: int) -> list[Entry]:
        """Of the latest events, oldest first."""
        rows = self._db.execute(_LAST, [event_count]).fetchall()
        return [(EventMessage.model_validate_json(payload), delivery) for payload, delivery in reversed(rows)]

    def published_alerts(self, event_id: str) -> list[tuple[int, datetime]]:
        """The sequence and data time of each."""
        return [(sequence, datetime.fromisoformat(time)) for sequence, time in self._db.execute(_ALERTS, [event_id])]

    def close(self) -> None:
        self._db.close()


def check_journal(state_dir: Path) -> None:
    """Refuse a file that is damaged or from a newer eewd."""
    path = state_dir.absolute() / FILE_NAME
    if not path.exists():
        return
    try:
        # Immutable, or SQLite leaves files beside it that belong to whoever ran the check.
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as db:
            _known_version(db, state_dir)
    except sqlite3.Error as error:
        raise InputError(f"The journal {path} cannot be read: {error}. Move it away.") from None


def latest_messages(state_dir: Path, count: int) -> list[EventMessage]:
    """Oldest first, and none if the file fails. It only reads, so it never holds up the writer."""
    return _latest(state_dir, "messages", count, EventMessage.model_validate_json)


def latest_warnings(state_dir: Path, count: int) -> list[OnsiteMessage | SiteMessage]:
    """As `latest_messages`."""
    return _latest(state_dir, "warnings", count, TypeAdapter(OnsiteMessage | SiteMessage).validate_json)


def _latest(state_dir: Path, table: str, count: int, read: Callable[[str], Read]) -> list[Read]:
    try:
        uri = f"{(state_dir.absolute() / FILE_NAME).as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True, timeout=0.1)) as db:
            rows = db.execute(f"SELECT payload FROM {table} ORDER BY id DESC LIMIT ?", [count]).fetchall()
        return [read(payload) for (payload,) in reversed(rows)]
    except (sqlite3.Error, ValueError):
        return []


def _key(message: OnsiteMessage | SiteMessage) -> tuple[str, str, str, str]:
    name, level = (message.name, message.level) if isinstance(message, SiteMessage) else (message.station, "")
    return message.type, name, iso(message.data_time), level


def _known_version(db: sqlite3.Connection, state_dir: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise InputError(
            f"{state_dir / FILE_NAME} was written by a newer eewd (journal version {version}; this one knows "
            f"{VERSION}). Upgrade eewd, or move the file away."
        )
    return version
