"""Drain the ring buffers into a replay folder for each event or warning, in slices too short to hold up an alert."""

import asyncio
import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from eewd.core.inventory import FOREVER_NS
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, from_datetime
from eewd.recording import saved_event
from eewd.recording.saved_event import SavedFolder, SavingPlan
from eewd.recording.saving import FindEvidence, Saving
from eewd.worker import Worker

WATCH_S = 0.2
NICER_BY = 5
REMEMBERED_ENDS = 100
SLICE_S = 0.001
SLICE_CHANNELS = 50
SLICE_WARNINGS = 200
PROBLEM_S = 600.0
SAME_EARTHQUAKE_NS = 5 * SECOND_NS  # a warning this long before an alert's origin is still taken for that alert's

Read = Callable[[int, int, list[str]], list[Packet]]


class Recorder:
    def __init__(self, plan: Callable[[], SavingPlan | None], read: Read, report_error: Callable[[str], None]) -> None:
        self._plan, self._read, self._report_error = plan, read, report_error
        self._open: dict[str, Saving] = {}  # by the folder's name, which for an event is its id
        self._folders: dict[Path, SavedFolder] = {}  # oldest first
        self._ended: deque[str] = deque(maxlen=REMEMBERED_ENDS)
        self._closing, self._worker = asyncio.Event(), Worker(nicer_by=NICER_BY)
        self._problem, self._problem_until_s = "", 0.0

    @property
    def problem(self) -> str | None:
        return self._problem if time.monotonic() < self._problem_until_s else None

    def follow(self, message: EventMessage, find_evidence: FindEvidence = lambda: None) -> None:
        saving = self._open.get(message.event_id) or self._begin(message)
        if saving is None or (saving.last and saving.last.has_ended and message.status == "new"):
            return
        saving.last, saving.find_evidence, saving.heard_s = message, find_evidence, time.monotonic()
        if message.has_ended:
            saving.due_s = 0.0
        for name, other in list(self._open.items()) if saving.is_alerting and not saving.given_up else ():
            if other.last is None and other.start_ns > saving.start_ns - SAME_EARTHQUAKE_NS:
                saving.take_over(self._open.pop(name))

    def follow_warning(self, message: OnsiteMessage | SiteMessage) -> None:
        """It goes with its event, or with an alert that is running, or else with the warnings just before it."""
        newest = list(reversed(self._open.values()))
        saving = next((each for each in newest if each.is_alerting or each.last is None), None)
        if isinstance(message, SiteMessage):
            if message.event_id:
                saving = self._open.get(message.event_id)
            elif message.level == "none":
                saving = saving or next((each for each in newest if each.warnings), None)
        # A site's warning that comes from an on-site alert follows that alert, which has begun the folder.
        begins = isinstance(message, OnsiteMessage) or message.cause == "wavefield"
        if saving is None and begins and (plan := self._plan()):
            saving = Saving.of_warning(message, plan)
            self._open[saving.folder.name] = saving
        if saving:
            saving.add_warning(message)

    def close(self) -> None:
        """Make `run` return, once it has saved what is open."""
        self._closing.set()

    async def run(self) -> None:
        closing = False
        try:
            while not closing:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._closing.wait(), WATCH_S)
                closing = self._closing.is_set()
                await self._save_due(closing)
                if not self._open:
                    await self._worker.stop()
        finally:
            await self._worker.stop()

    def _begin(self, message: EventMessage) -> Saving | None:
        if message.event_id in self._ended or not (plan := self._plan()):
            return None
        saving, data_ns = Saving.of_event(message, plan), from_datetime(message.data_time)
        # Of an earlier run's event, the rings hold something only if the servers' backlog has come.
        if message.has_ended and not any(self._read(saving.start_ns, data_ns, [each]) for each in plan.channel_ids):
            return None
        self._open[message.event_id] = saving
        return saving

    async def _save_due(self, closing: bool) -> None:
        for name, saving in list(self._open.items()):
            was_over = saving.is_over
            if saving.crowded_out_at is not None and saving.rank > saving.crowded_out_at:
                saving.given_up, saving.crowded_out_at = False, None
            if name in self._open and not saving.given_up:
                if was_over or closing or time.monotonic() >= saving.due_s:
                    await self._try_to_save(saving)
                elif saving.audited is None:
                    saving.audit()  # a large network's first save may come after a cancel
            if was_over and saving.is_over:  # which news during the save may have undone
                self._open.pop(name, None)
                if saving.last and saving.last.has_ended:
                    self._ended.append(name)

    async def _try_to_save(self, saving: Saving) -> None:
        saving.put_off()
        try:
            await self._save(saving)
        except OSError as error:
            self._give_up(saving, f"cannot be saved: {error.strerror}. Check the space and permissions of `state_dir`")
            if saving.is_new:  # the journal needs the room more
                self._folders.pop(saving.folder, None)
                await asyncio.to_thread(saved_event.remove, saving.folder)
        except Exception:
            saving.given_up = True
            self._report_error("saving an event")

    async def _save(self, saving: Saving) -> None:
        call, folder = self._worker.call, saving.folder
        if not saving.begun:
            saving.begun = True
            self._folders = await call(saved_event.saved_folders, folder.parent)
            if folder in self._folders:  # it goes on where an earlier run stopped
                saving.saved_until_ns = await call(saved_event.resume, folder)
            else:
                saving.is_new = not await asyncio.to_thread(os.path.lexists, folder)
                await self._count(saving, await asyncio.to_thread(saved_event.begin, folder, saving.plan))
        channel_ids = iter(saving.plan.channel_ids)
        while not saving.given_up and (packets := self._slice(saving, channel_ids)) is not None:
            await self._count(saving, await call(saved_event.add_waveforms, folder, packets))
        while not saving.given_up and (unsaved := saving.warnings[saving.saved_warning_count :][:SLICE_WARNINGS]):
            saving.saved_warning_count += len(unsaved)
            await self._count(saving, await call(saved_event.add_warnings, folder, [m.to_json() for m in unsaved]))
        if audit := saving.audit():
            await self._count(saving, await call(saved_event.set_quakeml, folder, *audit))
        while saving.replaces and not saving.given_up:
            if self._folders.pop((replaced := saving.replaces.pop()).folder, None):
                await call(saved_event.remove, replaced.folder)

    def _slice(self, saving: Saving, channel_ids: Iterator[str]) -> list[Packet] | None:
        """What is new on the next few channels. None after the last."""
        packets, count, deadline_s = [], 0, time.monotonic() + SLICE_S
        for count, channel_id in enumerate(channel_ids, 1):
            # Each channel has its own mark, so that a late one loses nothing.
            if new := self._read(saving.saved_until_ns.get(channel_id, saving.start_ns), FOREVER_NS, [channel_id]):
                saving.saved_until_ns[channel_id] = new[-1].end_ns
                packets += new
            if count == SLICE_CHANNELS or time.monotonic() > deadline_s:
                break
        return packets if count else None

    async def _count(self, saving: Saving, written_bytes: int) -> None:
        """Remove folders that matter no more than this one until all fit, or else stop saving it."""
        own = self._folders.setdefault(saving.folder, SavedFolder())
        own.size_bytes += written_bytes
        own.magnitude, own.has_warnings = saving.magnitude, bool(saving.warnings)
        while sum(each.size_bytes for each in self._folders.values()) > saving.plan.room_bytes:
            ranks = {folder: each.rank(saving.plan) for folder, each in self._folders.items()}
            # An open one gives way only to a greater one.
            lesser = [
                folder
                for folder, rank in ranks.items()
                if folder != saving.folder
                and (rank < saving.rank or (rank == saving.rank and folder.name not in self._open))
            ]
            if (least := min(lesser, key=ranks.__getitem__, default=None)) is None:
                saving.crowded_out_at = saving.rank
                return self._give_up(saving, "are cut short. Raise `saved_events_mb`")
            del self._folders[least]
            if other := self._open.get(least.name):
                other.given_up, other.crowded_out_at = True, None
            await self._worker.call(saved_event.remove, least)

    def _give_up(self, saving: Saving, complaint: str) -> None:
        saving.given_up = True
        self._problem = f"The waveforms of {'event' if saving.last else 'warning'} {saving.folder.name} {complaint}."
        self._problem_until_s = time.monotonic() + PROBLEM_S
