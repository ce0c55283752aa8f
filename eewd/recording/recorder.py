"""Drain the ring buffers into a replay folder for each event, in slices too short to hold up an alert."""

import asyncio
import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from eewd.core.inventory import FOREVER_NS
from eewd.core.messages import EventMessage
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, from_datetime
from eewd.recording import saved_event
from eewd.recording.saved_event import SavedFolder, SavingPlan
from eewd.recording.worker import Worker

BEFORE_ORIGIN_NS = 60 * SECOND_NS  # for the filters and the picker to settle as they had
# A small network is saved often, so that a crash loses little. In a large one, the first seconds belong to the alert.
CHANNELS_PER_S, SHORTEST_DRAIN_S, FIRST_DRAIN_S = 300, 1.0, 5.0
DRAIN_S = 10.0  # the fastest channel's ring holds 15 s
WATCH_S = 0.2
REMEMBERED_ENDS = 100
SLICE_S = 0.001
SLICE_CHANNELS = 50
PROBLEM_S = 600.0
LAPSE_S = 60.0  # a station stage may never hear an event's end

Read = Callable[[int, int, list[str]], list[Packet]]


@dataclass
class _Saving:
    folder: Path
    plan: SavingPlan
    saved_until_ns: dict[str, int]  # by channel; filled as they are read
    start_ns: int
    last: EventMessage
    due_s: float
    heard_s: float = field(default_factory=time.monotonic)
    begun: bool = False
    is_new: bool = False  # its folder is of this run
    given_up: bool = False
    crowded_out_at: float | None = None  # its rank then: it tries again if it grows


class Recorder:
    def __init__(self, plan: Callable[[], SavingPlan | None], read: Read, report_error: Callable[[str], None]) -> None:
        self._plan, self._read, self._report_error = plan, read, report_error
        self._events: dict[str, _Saving] = {}
        self._folders: dict[Path, SavedFolder] = {}  # oldest first
        self._ended: deque[str] = deque(maxlen=REMEMBERED_ENDS)
        self._closing, self._worker = asyncio.Event(), Worker()
        self._problem, self._problem_until_s = "", 0.0

    @property
    def problem(self) -> str | None:
        return self._problem if time.monotonic() < self._problem_until_s else None

    def follow(self, message: EventMessage) -> None:
        if event := self._events.get(message.event_id):
            if not (event.last.has_ended and message.status == "new"):
                event.last, event.heard_s = message, time.monotonic()
        elif message.event_id not in self._ended and (plan := self._plan()):
            start_ns = from_datetime(message.origin.time) - BEFORE_ORIGIN_NS
            # Of an earlier run's event, the rings hold something only if the servers' backlog has come.
            data_ns = from_datetime(message.data_time)
            if not message.has_ended or any(self._read(start_ns, data_ns, [each]) for each in plan.channel_ids):
                due_s = time.monotonic() + min(len(plan.channel_ids) / CHANNELS_PER_S, FIRST_DRAIN_S)
                self._events[message.event_id] = _Saving(
                    plan.events_dir / message.event_id, plan, {}, start_ns, message, due_s
                )

    def close(self) -> None:
        """Make `run` return, once it has saved the events that have ended."""
        self._closing.set()

    async def run(self) -> None:
        closing = False
        try:
            while not closing:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._closing.wait(), WATCH_S)
                closing = self._closing.is_set()
                await self._save_due(closing)
                if not self._events:
                    await self._worker.stop()
        finally:
            await self._worker.stop()

    async def _save_due(self, closing: bool) -> None:
        for event_id, event in list(self._events.items()):
            ended = event.last.has_ended or time.monotonic() > event.heard_s + LAPSE_S
            if event.crowded_out_at is not None and _rank(event) > event.crowded_out_at:
                event.given_up, event.crowded_out_at = False, None
            if not event.given_up and (ended or closing or time.monotonic() >= event.due_s):
                await self._try_to_save(event)
            if ended:
                del self._events[event_id]
                if event.last.has_ended:
                    self._ended.append(event_id)

    async def _try_to_save(self, event: _Saving) -> None:
        interval_s = max(len(event.plan.channel_ids) / CHANNELS_PER_S, SHORTEST_DRAIN_S)
        event.due_s = time.monotonic() + min(interval_s, DRAIN_S)
        try:
            await self._save(event)
        except OSError as error:
            self._give_up(event, f"cannot be saved: {error.strerror}. Check the space and permissions of `state_dir`")
            if event.is_new:  # the journal needs the room more
                self._folders.pop(event.folder, None)
                await asyncio.to_thread(saved_event.remove, event.folder)
        except Exception:
            event.given_up = True
            self._report_error("saving an event")

    async def _save(self, event: _Saving) -> None:
        last = event.last
        if not event.begun:
            event.begun = True
            self._folders = await self._worker.call(saved_event.saved_folders, event.folder.parent)
            if event.folder not in self._folders:  # else it goes on where an earlier run stopped
                event.is_new = not await asyncio.to_thread(os.path.lexists, event.folder)
                await self._count(event, await asyncio.to_thread(saved_event.begin, event.folder, event.plan))
        channel_ids = iter(event.plan.channel_ids)
        while not event.given_up and (packets := self._slice(event, channel_ids)) is not None:
            await self._count(event, await self._worker.call(saved_event.add_waveforms, event.folder, packets))
        await self._count(event, await self._worker.call(saved_event.set_quakeml, event.folder, last))

    def _slice(self, event: _Saving, channel_ids: Iterator[str]) -> list[Packet] | None:
        """What is new on the next few channels. None after the last."""
        packets, count, deadline_s = [], 0, time.monotonic() + SLICE_S
        for count, channel_id in enumerate(channel_ids, 1):
            # Each channel has its own mark, so that a late one loses nothing.
            if new := self._read(event.saved_until_ns.get(channel_id, event.start_ns), FOREVER_NS, [channel_id]):
                event.saved_until_ns[channel_id] = new[-1].end_ns
                packets += new
            if count == SLICE_CHANNELS or time.monotonic() > deadline_s:
                break
        return packets if count else None

    async def _count(self, event: _Saving, written_bytes: int) -> None:
        """Remove events that matter no more than this one until all fit, or else stop saving it."""
        own = self._folders.setdefault(event.folder, SavedFolder())
        own.size_bytes += written_bytes
        own.magnitude = None if event.last.status == "cancel" else event.last.magnitude.value
        while sum(each.size_bytes for each in self._folders.values()) > event.plan.room_bytes:
            ranks = {folder: _rank_of(each.magnitude, event.plan) for folder, each in self._folders.items()}
            # An open event gives way only to a greater one.
            lesser = [
                folder
                for folder, rank in ranks.items()
                if rank < _rank(event) or (rank == _rank(event) and folder.name not in self._events)
            ]
            if (least := min(lesser, key=ranks.__getitem__, default=None)) is None:
                event.crowded_out_at = _rank(event)
                return self._give_up(event, "are cut short. Raise `saved_events_mb`")
            del self._folders[least]
            if open_event := self._events.get(least.name):
                open_event.given_up, open_event.crowded_out_at = True, None
            await self._worker.call(saved_event.remove, least)

    def _give_up(self, event: _Saving, complaint: str) -> None:
        event.given_up = True
        self._problem = f"The waveforms of event {event.last.event_id} {complaint}."
        self._problem_until_s = time.monotonic() + PROBLEM_S


def _rank(event: _Saving) -> float:
    return _rank_of(None if event.last.status == "cancel" else event.last.magnitude.value, event.plan)


def _rank_of(magnitude: float | None, plan: SavingPlan) -> float:
    """Events under the alert magnitude are all alike, and so the oldest of them goes first."""
    return magnitude if magnitude is not None and magnitude >= plan.settings.alert_magnitude else -1.0
