"""What the engine said of the same earthquakes: from the daemon's journal, or from a replay."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from pydantic import ValidationError

from eewd.config.model import Config
from eewd.core.errors import InputError
from eewd.core.geo import distance_km
from eewd.core.messages import EventMessage
from eewd.core.times import SECOND_NS, from_datetime
from eewd.engine import Engine
from eewd.ingest.metadata.catalogue import Quake
from eewd.offline.replay import Recording, replay
from eewd.publish.journal_file import FILE_NAME, VERSION

_MOST_APART_S, _MOST_APART_KM = 15.0, 100.0


def read_journal(path: Path) -> list[EventMessage]:
    """The last message of each event that was not cancelled. `path` is the state folder, or the journal in it."""
    file = path / FILE_NAME if path.is_dir() else path
    if not file.is_file():
        raise InputError(f"{file} does not exist: give --journal the daemon's state_dir.")
    # A copy is opened, since SQLite would leave files of this user's beside the daemon's.
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / FILE_NAME
        shutil.copyfile(file, copy)
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{file}-wal", f"{copy}-wal")
        try:
            with closing(sqlite3.connect(copy)) as db:
                if db.execute("PRAGMA user_version").fetchone()[0] > VERSION:
                    raise InputError(f"{file} was written by a newer eewd: upgrade eewd.")
                rows = db.execute("SELECT payload, max(sequence) FROM messages GROUP BY event_id").fetchall()
            return _standing(EventMessage.model_validate_json(payload) for payload, _ in rows)
        except (sqlite3.Error, ValidationError) as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"{file} cannot be read as a journal ({cause}): give the daemon's state_dir.") from None


def replayed(recording: Recording) -> list[EventMessage]:
    config = Config()
    engine = Engine(recording.inventory, config, config.load_profile(), "replay")
    return _standing(message for messages in replay(recording, engine, 1.0) for message in messages)


def as_quake(message: EventMessage) -> Quake:
    at = message.origin
    return Quake(from_datetime(at.time), at.latitude, at.longitude, at.depth_km, message.magnitude.value, None)


def matched(quakes: Sequence[Quake], messages: Sequence[EventMessage]) -> dict[Quake, EventMessage]:
    """The closest pairs first, and each message once."""
    pairs = []
    for number, found in enumerate(map(as_quake, messages)):
        for quake in quakes:
            if (apart_s := abs(found.time_ns - quake.time_ns) / SECOND_NS) <= _MOST_APART_S:
                apart_km = distance_km(found.latitude, found.longitude, quake.latitude, quake.longitude)
                if apart_km <= _MOST_APART_KM:
                    pairs.append((apart_s / _MOST_APART_S + apart_km / _MOST_APART_KM, number, quake))
    numbers: dict[Quake, int] = {}
    for _, number, quake in sorted(pairs, key=lambda pair: pair[0]):
        if number not in numbers.values():
            numbers.setdefault(quake, number)
    return {quake: messages[number] for quake, number in numbers.items()}


def _standing(messages: Iterable[EventMessage]) -> list[EventMessage]:
    last = {message.event_id: message for message in messages}
    return [message for message in last.values() if message.status != "cancel" and message.mode != "drill"]
