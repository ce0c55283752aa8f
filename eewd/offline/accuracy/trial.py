"""One recording replayed, with its events paired to the catalogue's earthquakes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.geo import distance_km
from eewd.core.messages import EventMessage
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime
from eewd.engine import Engine
from eewd.ingest.metadata.catalogue import FILE_NAMES, Quake, folder_catalogue, read_catalogue
from eewd.network.picks.readings import Reading
from eewd.offline.replay import Recording, open_recording, replay
from eewd.profiles.model import Profile

# ShakeAlert's test of whether an alert belongs to an earthquake.
MATCH_KM, MATCH_S = 100.0, 30.0
SAME_TIME_S = 4.0
IN_REACH_KM = 300.0
EARLY_NS = 5 * SECOND_NS


@dataclass
class DeclaredEvent:
    """A declared event: each message, and the readings behind it."""

    messages: list[EventMessage] = field(default_factory=list)
    readings: list[Sequence[Reading]] = field(default_factory=list)
    fourth_p_ns: int = 0

    @property
    def early(self) -> int:
        """Which message stood 5 s after P reached the fourth station: the one that warns."""
        return max(sum(from_datetime(each.data_time) <= self.fourth_p_ns + EARLY_NS for each in self.messages) - 1, 0)

    def since(self, time_ns: int) -> "DeclaredEvent":
        """Without what it said of a foreshock, before it took on this earthquake's hypocentre."""
        first = sum(from_datetime(each.data_time) <= time_ns for each in self.messages)
        return DeclaredEvent(self.messages[first:], self.readings[first:], self.fourth_p_ns)


@dataclass(frozen=True)
class CataloguedRecording:
    name: str
    recording: Recording
    quakes: list[Quake]
    folder: Path


@dataclass(frozen=True)
class Trial:
    subject: CataloguedRecording
    pairs: list[tuple[Quake, DeclaredEvent | None]]
    unmatched: list[DeclaredEvent]


def open_catalogued(folders: Sequence[Path], catalogue: Path | None) -> list[CataloguedRecording]:
    """Each folder is a recording or holds some. All are checked before the long work begins."""
    listed = read_catalogue(catalogue) if catalogue else None
    subjects = []
    for folder in dict.fromkeys(each for given in folders for each in _recordings_in(given)):
        recording, quakes = open_recording(folder), folder_catalogue(folder) if listed is None else listed
        if quakes is None:
            raise InputError(f"{folder} has no catalogue. Put {' or '.join(FILE_NAMES)} there, or give --catalogue.")
        subjects.append(
            CataloguedRecording(
                folder.resolve().name, recording, [each for each in quakes if _is_recorded(each, recording)], folder
            )
        )
    return subjects


def run_trial(subject: CataloguedRecording, settings: EngineSettings, profile: Profile) -> Trial:
    engine = Engine(subject.recording.inventory, settings, profile, "replay")
    tracks: dict[str, DeclaredEvent] = defaultdict(DeclaredEvent)
    for messages in replay(subject.recording, engine, 1.0):
        events = {event.event_id: event for event in engine.network.events}
        for message in messages:
            declared, event = tracks[message.event_id], events.get(message.event_id)
            declared.messages.append(message)
            if event and event.size:
                declared.readings.append(event.size.readings)
                declared.fourth_p_ns = event.picks[:4][-1].onset_ns
    return Trial(subject, *pair(subject.quakes, list(tracks.values())))


def pair(
    quakes: Sequence[Quake], events: Sequence[DeclaredEvent]
) -> tuple[list[tuple[Quake, DeclaredEvent | None]], list[DeclaredEvent]]:
    """One to one, the closest first, and the events that are left."""
    fitting = sorted(
        (misfit, quake, event)
        for quake, event in product(range(len(quakes)), range(len(events)))
        if (misfit := _misfit(quakes[quake], events[event])) is not None
    )
    chosen: dict[int, int] = {}
    for _, quake, event in fitting:
        if quake not in chosen and event not in chosen.values():
            chosen[quake] = event
    pairs = [
        (quake, events[chosen[index]].since(quake.time_ns) if index in chosen else None)
        for index, quake in enumerate(quakes)
    ]
    return pairs, [event for index, event in enumerate(events) if index not in chosen.values()]


def same_earthquake(one: Quake, other: Quake) -> bool:
    """Two catalogues, or two recordings, of one earthquake."""
    apart_km = distance_km(one.latitude, one.longitude, other.latitude, other.longitude)
    return apart_km < MATCH_KM / 2 and abs(one.time_ns - other.time_ns) < SAME_TIME_S * SECOND_NS


def _recordings_in(folder: Path) -> list[Path]:
    inside = sorted(path.parent for path in folder.glob("*/*") if path.name.lower() == "waveforms")
    return inside if inside and not (folder / "waveforms").exists() else [folder]


def _is_recorded(quake: Quake, recording: Recording) -> bool:
    waveforms, channels = recording.waveforms, recording.inventory.channels
    return waveforms.start_ns - 60 * SECOND_NS < quake.time_ns < waveforms.end_ns and any(
        distance_km(quake.latitude, quake.longitude, each.latitude, each.longitude) < IN_REACH_KM for each in channels
    )


def _misfit(quake: Quake, declared: DeclaredEvent) -> float | None:
    last = declared.messages[-1]
    apart_km = distance_km(quake.latitude, quake.longitude, last.origin.latitude, last.origin.longitude)
    apart_s = abs(from_datetime(last.origin.time) - quake.time_ns) / SECOND_NS
    if last.status == "cancel" or apart_km > MATCH_KM or apart_s > MATCH_S:
        return None
    if from_datetime(last.data_time) <= quake.time_ns or (
        from_datetime(declared.messages[0].data_time) <= quake.time_ns and apart_s > SAME_TIME_S
    ):
        return None  # it was told before this earthquake began, and has not become it
    # The magnitude tells a main shock from the foreshock beside it.
    return apart_s + apart_km / 6 + (0 if quake.magnitude is None else 3 * abs(last.magnitude.value - quake.magnitude))
