"""Drain the ring buffers into a replay folder for each event, in slices too short to hold up an alert."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from eewd.core.inventory import FOREVER_NS
from eewd.core.messages import EventMessage
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, from_datetime
from eewd.recording import saved_event
from eewd.recording.saved_event import SavingPlan
from eewd.recording.worker import Worker

BEFORE_ORIGIN_NS = 60 * SECOND_NS  # for the filters and the picker to settle as they had
FIRST_DRAIN_S = 5.0  # the first seconds of an event belong to its alert
DRAIN_S = 10.0  # the fastest channel's ring holds 15 s
WATCH_S = 0.5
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
    due_s: float = field(default_factory=lambda: time.monotonic() + FIRST_DRAIN_S)
    heard_s: float = field(default_factory=time.monotonic)
    begun: bool = False
    given_up: bool = False


class Recorder:
    def __init__(self, plan: Callable[[], SavingPlan | None], read: Read, report_error: Callable[[str], None]) -> None:
        self._plan, self._read, self._report_error = plan, read, report_error
        self._events: dict[str, _Saving] = {}
        self._sizes_bytes: dict[Path, int] = {}  # oldest first
        self._closing, self._worker = asyncio.Event(), Worker()
        self._problem, self._problem_until_s = "", 0.0

    @property
    def problem(self) -> str | None:
        return self._problem if time.monotonic() < self._problem_until_s else None

    def follow(self, message: EventMessage) -> None:
        if event := self._events.get(message.event_id):
            event.last, event.heard_s = message, time.monotonic()
        elif message.status == "new" and (plan := self._plan()):
            folder = plan.events_dir / message.event_id
            start_ns = from_datetime(message.origin.time) - BEFORE_ORIGIN_NS
            self._events[message.event_id] = _Saving(folder, plan, {}, start_ns, message)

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
            if not event.given_up and (ended or closing or time.monotonic() >= event.due_s):
                await self._try_to_save(event)
            if ended:
                del self._events[event_id]

    async def _try_to_save(self, event: _Saving) -> None:
        event.due_s = time.monotonic() + DRAIN_S
        try:
            await self._save(event)
        except OSError as error:
            self._give_up(event, f"cannot be saved: {error.strerror}. Check the space and permissions of `state_dir`")
            self._sizes_bytes.pop(event.folder, None)
            await asyncio.to_thread(saved_event.remove, event.folder)  # the journal needs the room more
        except Exception:
            event.given_up = True
            self._report_error("saving an event")

    async def _save(self, event: _Saving) -> None:
        last = event.last
        if not event.begun:
            event.begun = True
            self._sizes_bytes = await self._worker.call(saved_event.sizes_bytes, event.folder.parent)
            await self._count(event, await asyncio.to_thread(saved_event.begin, event.folder, event.plan))
        channel_ids = iter(event.plan.channel_ids)
        while not event.given_up and (packets := self._slice(event, channel_ids)) is not None:
            await self._count(event, await self._worker.call(saved_event.add_waveforms, event.folder, packets))
        if last.status == "final" and not event.given_up:
            await self._count(event, await self._worker.call(saved_event.add_quakeml, event.folder, last))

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
        """Remove the oldest events until all fit, or else stop saving this one."""
        self._sizes_bytes[event.folder] = self._sizes_bytes.get(event.folder, 0) + written_bytes
        while sum(self._sizes_bytes.values()) > event.plan.room_bytes:
            oldest = next((folder for folder in self._sizes_bytes if folder.name not in self._events), None)
            if oldest is None:
                return self._give_up(event, "are cut short. Raise `saved_events_mb`")
            del self._sizes_bytes[oldest]
            await self._worker.call(saved_event.remove, oldest)

    def _give_up(self, event: _Saving, complaint: str) -> None:
        event.given_up = True
        self._problem = f"The waveforms of event {event.last.event_id} {complaint}."
        self._problem_until_s = time.monotonic() + PROBLEM_S
