"""The journal's SQLite file. Its format is a promise: change it only with a new VERSION and a migration."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Literal

from eewd.core.errors import InputError
from eewd.core.messages import EventMessage

FILE_NAME = "journal.sqlite"
VERSION = 1
KEPT_MESSAGES = 100_000

Delivery = Literal["pending", "published", "expired"]
Entry = tuple[EventMessage, Delivery]

_TABLE = """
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
            _refuse_newer(self._db, state_dir)
            self._db.execute("PRAGMA journal_mode = WAL")  # so that an operator's query never blocks a write
            self._db.execute(_TABLE)
        except BaseException:
            self._db.close()
            raise

    def write(self, entries: Iterable[Entry]) -> None:
        """All or nothing. Touches the disk even with no entries, which shows a failing one before an earthquake."""
        with self._db:
            self._db.executemany(_WRITE, [(m.event_id, m.sequence, m.status, how, m.to_json()) for m, how in entries])
            self._db.execute("DELETE FROM messages WHERE id <= (SELECT max(id) FROM messages) - ?", [KEPT_MESSAGES])
            self._db.execute(f"PRAGMA user_version = {VERSION}")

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
            _refuse_newer(db, state_dir)
    except sqlite3.Error as error:
        raise InputError(f"The journal {path} cannot be read: {error}. Move it away.") from None


def latest_messages(state_dir: Path, count: int) -> list[EventMessage]:
    """Oldest first, and none if the file fails. It only reads, so it never holds up the writer."""
    try:
        uri = f"{(state_dir.absolute() / FILE_NAME).as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True, timeout=0.1)) as db:
            rows = db.execute("SELECT payload FROM messages ORDER BY id DESC LIMIT ?", [count]).fetchall()
        return [EventMessage.model_validate_json(payload) for (payload,) in reversed(rows)]
    except (sqlite3.Error, ValueError):
        return []


def _refuse_newer(db: sqlite3.Connection, state_dir: Path) -> None:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise InputError(
            f"{state_dir / FILE_NAME} was written by a newer eewd (journal version {version}; this one knows "
            f"{VERSION}). Upgrade eewd, or move the file away."
        )
