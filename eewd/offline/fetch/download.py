"""The waveforms and responses of chosen channels, from one data centre."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from eewd.core.times import to_ns
from eewd.offline.fetch.client import DataCentre, Failed, Restricted, TooLarge, Unavailable
from eewd.offline.fetch.replies import Element, Records, parse_miniseed
from eewd.offline.fetch.selection import TimeSpan, parse_stationxml

_BATCH_CHANNELS = 48
_SHORTEST_WINDOW_NS = to_ns(20)
_MOST_FAILURES_IN_A_ROW = 3


@dataclass(frozen=True)
class Batch:
    records: Records
    responses: list[Element]  # StationXML documents
    missing: dict[str, str]  # by channel: why


class Download:
    def __init__(self, centre: DataCentre, window: TimeSpan) -> None:
        self._centre, self._window = centre, window
        self._failures_in_a_row = 0
        self._missing: dict[str, str] = {}

    def batches(self, channel_ids: Sequence[str]) -> Iterator[Batch]:
        for first in range(0, len(channel_ids), _BATCH_CHANNELS):
            yield self._batch(channel_ids[first : first + _BATCH_CHANNELS])

    def _batch(self, channel_ids: Sequence[str]) -> Batch:
        records: Records = {}
        responses: list[Element] = []
        self._missing, failures_before = {}, self._failures_in_a_row
        self._in_parts(channel_ids, lambda part: records.update(self._waveforms(part, self._window)))
        if records:
            self._in_parts(sorted(records), lambda part: responses.extend(self._responses(part)))
        missing = {channel_id: "no data" for channel_id in channel_ids if channel_id not in records} | self._missing
        if self._failures_in_a_row == failures_before < _MOST_FAILURES_IN_A_ROW:
            self._failures_in_a_row = 0
        return Batch({key: value for key, value in records.items() if key not in missing}, responses, missing)

    def _in_parts(self, channel_ids: Sequence[str], request: Callable[[Sequence[str]], None]) -> None:
        """Halves what is too large, and what holds a restricted channel, until the rest gets through."""
        if self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
            self._missing.update(dict.fromkeys(channel_ids, "not asked for, since the data centre kept failing"))
            return
        try:
            request(channel_ids)
        except Failed as failure:
            if isinstance(failure, TooLarge | Restricted) and (half := len(channel_ids) // 2):
                self._in_parts(channel_ids[:half], request)
                self._in_parts(channel_ids[half:], request)
            else:
                self._failures_in_a_row += isinstance(failure, Unavailable)
                why = "restricted" if isinstance(failure, Restricted) else str(failure)
                self._missing.update(dict.fromkeys(channel_ids, why))

    def _waveforms(self, channel_ids: Sequence[str], window: TimeSpan) -> Records:
        try:
            records = self._centre.post("dataselect", window.lines(channel_ids), parse_miniseed) or {}
        except TooLarge:
            if len(channel_ids) > 1 or window.end_ns - window.start_ns < 2 * _SHORTEST_WINDOW_NS:
                raise
            middle_ns = (window.start_ns + window.end_ns) // 2
            records = self._waveforms(channel_ids, TimeSpan(window.start_ns, middle_ns))
            for channel_id, later in self._waveforms(channel_ids, TimeSpan(middle_ns, window.end_ns)).items():
                records.setdefault(channel_id, {}).update(later)
        return {channel_id: records[channel_id] for channel_id in channel_ids if channel_id in records}

    def _responses(self, channel_ids: Sequence[str]) -> list[Element]:
        root = self._centre.post("station", ["level=response", *self._window.lines(channel_ids)], parse_stationxml)
        return [] if root is None else [root]
