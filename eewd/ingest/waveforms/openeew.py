"""The JSON messages of OpenEEW accelerometers."""

import json
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from eewd.core.arrays import Samples
from eewd.core.inventory import Inventory
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.metadata.station_csv import AXES, DeviceChannel, device_key
from eewd.ingest.refusal import LATEST_NS, MAX_JSON_BYTES, MAX_JSON_DEPTH, Refused
from eewd.ingest.waveforms.miniseed import checked_counts
from eewd.ingest.waveforms.openeew_device import FIRMWARE_RATES_HZ, DeviceClock

Fields = Mapping[str, Any]

_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_LEAST_STAMP_IN_MILLISECONDS = 1e11  # 1973 in milliseconds, and the year 5138 in seconds


class OpenEewDecoder:
    """Keeps state only for the devices in the inventory. One that states no rate begins at `firmware_rate_hz`."""

    def __init__(self, inventory: Inventory, firmware_rate_hz: float = FIRMWARE_RATES_HZ[0]) -> None:
        self._channels: dict[str, list[DeviceChannel]] = {}
        for channel in inventory.channels:
            if isinstance(channel, DeviceChannel):
                self._channels.setdefault(channel.device_key, []).append(channel)
        self._clocks = {device: DeviceClock(firmware_rate_hz) for device in self._channels}

    def decode(self, payload: bytes, topic: str, received_ns: int) -> list[Packet]:
        """A packet in gal for each axis, or Refused. `received_ns` stands in where the message has no time."""
        message = _parse(payload)
        if isinstance(message.get("d"), dict):
            message = {**message, **message["d"]}
        device = self._device(message, topic)
        packets = []
        for traces in _stamped_runs(message):
            last = traces[-1]
            stamp_ns = _stamp_ns(last.get("device_t", last.get("t")), received_ns)
            rate_hz = _rate_hz(last["sr"]) if "sr" in last else None
            packets += self._packets(device, _axes(traces), rate_hz, stamp_ns, received_ns)
        return packets

    def _device(self, message: Fields, topic: str) -> str:
        named = message.get("device_id")
        for name in reversed(topic.split("/")) if named is None else [str(named)]:
            if (key := device_key(name)) in self._channels:
                return key
        source = topic if named is None else str(named)
        raise Refused("unknown_device", f"{source[:80]!r} names no device_id of the station table")

    def _packets(
        self, device: str, axes: Mapping[str, Samples], rate_hz: float | None, stamp_ns: int, received_ns: int
    ) -> list[Packet]:
        channel_ids = {
            channel.axis: channel.channel_id
            for channel in self._channels[device]
            if channel.start_ns <= stamp_ns < channel.end_ns
        }
        if not channel_ids:
            raise Refused("unknown_device", f"the station table has no row for device {device} at the message's time")
        timing = self._clocks[device].time(axes["x"], rate_hz, stamp_ns, received_ns)
        if timing is None:
            return []
        return [
            Packet(channel_id, timing.start_ns, timing.rate_hz, axes[axis][timing.repeated_count :])
            for axis, channel_id in channel_ids.items()
        ]


def _parse(payload: bytes) -> Fields:
    if len(payload) > MAX_JSON_BYTES:
        raise Refused("too_large", f"JSON of {len(payload)} bytes; the limit is {MAX_JSON_BYTES}")
    brackets = payload.translate(None, _ALL_BUT_BRACKETS)
    if any(depth > MAX_JSON_DEPTH for depth in accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)):
        raise Refused("too_large", f"JSON nested deeper than {MAX_JSON_DEPTH}")
    try:
        message = json.loads(payload.rstrip(b"\0"))  # firmware in C may send the string's terminator too
        if isinstance(message, str):
            message = json.loads(message)
    except (ValueError, RecursionError):  # brackets inside strings can hide the depth from the count above
        raise Refused("malformed", "not valid JSON") from None
    if not isinstance(message, dict):
        raise Refused("malformed", "JSON that is not an object")
    return message


def _stamped_runs(message: Fields) -> list[list[Fields]]:
    """The traces, with what they inherit from the message. Those without a stamp of their own follow each other."""
    traces = message.get("traces", message)
    traces = traces if isinstance(traces, list) else [traces]
    if not traces or not all(isinstance(trace, dict) for trace in traces):
        raise Refused("malformed", "traces must be an object or a list of objects")
    if all("device_t" in trace or "t" in trace for trace in traces):
        return [[{**_only(message, "sr"), **trace}] for trace in traces]
    inherited = _only(message, "sr", "device_t", "t")
    return [[{**inherited, **trace} for trace in traces]]


def _only(message: Fields, *keys: str) -> Fields:
    return {key: message[key] for key in keys if key in message}


def _axes(traces: list[Fields]) -> dict[str, Samples]:
    try:
        values = np.concatenate([np.array([trace[axis] for axis in AXES]) for trace in traces], axis=1)
    except (KeyError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or values.dtype.kind not in "if" or not values.size:
        raise Refused("bad_samples", "x, y and z must be lists of numbers, of one length")
    return dict(zip(AXES, checked_counts(values.ravel()).reshape(values.shape), strict=True))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return float("nan")


def _rate_hz(declared: Any) -> float:
    rate_hz = _number(declared)
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise Refused("bad_rate", f"sr must be a rate of {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz")
    return rate_hz


def _stamp_ns(stamp: Any, received_ns: int) -> int:
    if stamp is None:
        return received_ns
    seconds = _number(stamp)
    if seconds >= _LEAST_STAMP_IN_MILLISECONDS:
        seconds /= 1000
    if not 0 < seconds < LATEST_NS / SECOND_NS:
        raise Refused("bad_time", "device_t must be the time of the last sample, in seconds since 1970")
    return round(seconds * 1e6) * 1000
