"""What a recording's stations observed, against the intensity that an event's source alone predicts for them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np
from scipy import signal

from eewd.core.arrays import Floats
from eewd.core.geo import distance_km
from eewd.core.inventory import Channel, sensor_of, station_of
from eewd.core.messages import EventMessage, Origin, Scale
from eewd.core.packet import Packet
from eewd.core.settings import Site
from eewd.core.times import SECOND_NS, from_datetime
from eewd.offline.replay import Recording
from eewd.shaking.intensity import GREATEST, LEAST, chinese_intensity, mmi_of_pgv
from eewd.shaking.prediction import at_sites, s_travel_s
from eewd.station import filters, quality

BAND_HZ = (0.1, 10.0)
BEFORE_S = 30.0  # of record before the origin, for the noise and for the filters to settle
COVERED_S = 5.0  # a record that ends sooner after S has missed the peak
MIN_SIGNAL_TO_NOISE = 2.0
MAX_HOLE_S = 0.5


@dataclass(frozen=True, slots=True)
class ObservedShaking:
    site: Site  # the station, by the name NET.STA
    intensity: float
    strong_ns: int  # when the horizontal velocity first reached half its peak
    rises: tuple[tuple[int, float], ...]  # each time that it set a new peak, with that peak's MMI

    def reached_ns(self, mmi: float) -> int | None:
        return next((time_ns for time_ns, level in self.rises if level >= mmi), None)


@dataclass(frozen=True, slots=True)
class StationIntensity:
    station: str
    epicentral_km: float
    observed: float
    first_alert: float | None  # None, like the warning, if the event never alerted
    final: float
    in_range: bool  # the final's 80% range holds the observation
    warning_s: float | None  # from the first alert to half the peak velocity; negative in the blind zone


@dataclass(frozen=True, slots=True)
class IntensityScore:
    """Each figure is None where no row has what it needs."""

    rows: tuple[StationIntensity, ...]

    @property
    def mean_error(self) -> float | None:
        """Mean absolute error of the final."""
        return fmean(abs(row.final - row.observed) for row in self.rows) if self.rows else None

    @property
    def first_alert_mean_error(self) -> float | None:
        errors = [abs(row.first_alert - row.observed) for row in self.rows if row.first_alert is not None]
        return fmean(errors) if errors else None

    @property
    def median_warning_s(self) -> float | None:
        warnings_s = [row.warning_s for row in self.rows if row.warning_s is not None]
        return median(warnings_s) if warnings_s else None


@dataclass(frozen=True, slots=True)
class _Motion:
    channel: Channel
    times_s: Floats  # after the origin
    acceleration_cm_s2: Floats
    velocity_cm_s: Floats


def score_intensity(recording: Recording, messages: list[EventMessage]) -> IntensityScore:
    """Of several events' messages, the largest event's are scored."""
    finals = [message for message in messages if message.status == "final"]
    if not finals:
        return IntensityScore(())
    final = max(finals, key=lambda message: message.magnitude.value)
    first = next((each for each in messages if each.event_id == final.event_id and each.alert), None)
    origin, scale = final.origin, final.shaking.scale if final.shaking else "mmi"
    rows = []
    for seen in observe(recording, origin, final.magnitude.value, scale):
        predicted = at_sites(final, [seen.site], scale)[0].intensity
        rows.append(
            StationIntensity(
                station=seen.site.name,
                epicentral_km=distance_km(origin.latitude, origin.longitude, seen.site.latitude, seen.site.longitude),
                observed=seen.intensity,
                first_alert=at_sites(first, [seen.site], scale)[0].intensity.value if first else None,
                final=predicted.value,
                in_range=predicted.low <= seen.intensity <= predicted.high,
                warning_s=(seen.strong_ns - from_datetime(first.data_time)) / SECOND_NS if first else None,
            )
        )
    return IntensityScore(tuple(sorted(rows, key=lambda row: row.epicentral_km)))


def observe(recording: Recording, origin: Origin, magnitude: float, scale: Scale) -> list[ObservedShaking]:
    """The stations whose horizontals hold the S wave whole, unclipped and above their noise."""
    origin_ns = from_datetime(origin.time)
    source_s = 10 ** (0.5 * magnitude - 2.2)  # generous: 20 s at M7
    found: dict[str, ObservedShaking] = {}
    for channels, packets, s_s in _sensors(recording, origin, source_s):
        traces = [_trace(channel, packets[channel.channel_id], origin_ns, s_s) for channel in channels]
        sound = [trace for trace in traces if trace]
        if all(trace or channel.vertical for trace, channel in zip(traces, channels, strict=True)) and (
            seen := _measure(sound, origin_ns, s_s, scale)
        ):
            found.setdefault(seen.site.name, seen)
    return list(found.values())


def _sensors(
    recording: Recording, origin: Origin, source_s: float
) -> Iterator[tuple[list[Channel], dict[str, list[Packet]], float]]:
    """Each sensor's channels, their packets during the earthquake, and its S time. Accelerometers come first."""
    origin_ns = from_datetime(origin.time)
    channels = [recording.inventory.at(channel_id, origin_ns) for channel_id in sorted(recording.waveforms.channel_ids)]
    sensors, s_times_s, ends_ns = defaultdict(list), {}, {}
    for channel in sorted(filter(None, channels), key=lambda channel: channel.motion):
        away_km = distance_km(origin.latitude, origin.longitude, channel.latitude, channel.longitude)
        s_times_s[sensor_of(channel.channel_id)] = s_s = float(s_travel_s(origin, np.array([away_km]))[0])
        sensors[sensor_of(channel.channel_id)].append(channel)
        ends_ns[channel.channel_id] = origin_ns + (1.5 * s_s + source_s + 15) * SECOND_NS
    packets, last_ns = defaultdict(list), max(ends_ns.values(), default=0)
    for end_ns, batch in recording.waveforms.batches(5.0):
        for packet in batch:
            if origin_ns - BEFORE_S * SECOND_NS <= packet.start_ns < ends_ns.get(packet.channel_id, 0):
                packets[packet.channel_id].append(packet)
        if end_ns > last_ns:
            break
    for sensor, components in sensors.items():
        if recorded := [channel for channel in components if channel.channel_id in packets]:
            yield recorded, packets, s_times_s[sensor]


def _trace(channel: Channel, packets: list[Packet], origin_ns: int, s_s: float) -> _Motion | None:
    runs: list[list[Packet]] = []
    for packet in packets:
        if not runs or abs(packet.start_ns - runs[-1][-1].end_ns) > MAX_HOLE_S * SECOND_NS:
            runs.append([])
        runs[-1].append(packet)
    s_ns = origin_ns + s_s * SECOND_NS
    run = next((run for run in runs if run[0].start_ns < s_ns < run[-1].end_ns - COVERED_S * SECOND_NS), None)
    if run is None:
        return None
    counts, accelerometer = np.concatenate([packet.counts for packet in run]), channel.motion == "acceleration"
    signals = np.zeros((len(counts), filters.SIGNALS), np.float32)
    signals[:, filters.RAW] = (counts - np.median(counts)) * (100 / channel.counts_per_si)
    quality.mark_clipping(counts, 0, accelerometer, quality.new_clip_state(float(counts[0]), channel), signals)
    if signals[:, filters.RAIL].any() or not np.isfinite(counts).all():
        return None
    times_s = np.concatenate(
        [(packet.start_ns - origin_ns) / SECOND_NS + np.arange(len(packet.counts)) / packet.rate_hz for packet in run]
    )
    rate_hz = run[0].rate_hz
    band = signal.butter(4, (BAND_HZ[0], min(BAND_HZ[1], 0.4 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
    motion = (counts - counts.mean(dtype=np.float64)) * 100 / channel.counts_per_si
    motion = signal.sosfilt(band, motion * np.minimum(times_s - times_s[0], 1))
    if accelerometer:
        high_pass = signal.butter(4, BAND_HZ[0], "highpass", fs=rate_hz, output="sos")
        return _Motion(channel, times_s, motion, signal.sosfilt(high_pass, np.cumsum(motion) / rate_hz))
    return _Motion(channel, times_s, np.gradient(motion) * rate_hz, motion)


def _measure(traces: list[_Motion], origin_ns: int, s_s: float, scale: Scale) -> ObservedShaking | None:
    horizontals = [trace for trace in traces if not trace.channel.vertical]
    if not horizontals:
        return None
    larger = max(horizontals, key=lambda trace: np.abs(trace.velocity_cm_s[trace.times_s > 0]).max())
    speeds_cm_s, during = np.abs(larger.velocity_cm_s), larger.times_s > 0
    pgv_cm_s = float(speeds_cm_s[during].max())
    noise_cm_s = speeds_cm_s[larger.times_s < s_s / 2 - 1].max(initial=0)  # before P, where the record has any
    if pgv_cm_s <= MIN_SIGNAL_TO_NOISE * noise_cm_s:
        return None
    if scale == "mmi":
        intensity = float(mmi_of_pgv(pgv_cm_s))
    else:
        times_s = larger.times_s[during]
        accelerations = [np.interp(times_s, each.times_s, each.acceleration_cm_s2, 0, 0) for each in traces]
        velocities = [np.interp(times_s, each.times_s, each.velocity_cm_s, 0, 0) for each in traces]
        intensity = chinese_intensity(*(np.linalg.norm(each, axis=0).max() for each in (accelerations, velocities)))
    channel, strong_s = larger.channel, larger.times_s[(during & (speeds_cm_s >= pgv_cm_s / 2)).argmax()]
    # Metadata are checked where they are read, by rules of their own.
    site = Site.model_construct(
        name=station_of(channel.channel_id), latitude=channel.latitude, longitude=channel.longitude
    )
    rises = sorted(rise for trace in horizontals for rise in _rises(trace, origin_ns))
    strong_ns = origin_ns + round(strong_s * SECOND_NS)
    return ObservedShaking(site, min(max(intensity, LEAST), GREATEST), strong_ns, tuple(rises))


def _rises(trace: _Motion, origin_ns: int) -> Iterator[tuple[int, float]]:
    peaks_cm_s = np.maximum.accumulate(np.abs(trace.velocity_cm_s) * (trace.times_s > 0))
    rose = np.diff(peaks_cm_s, prepend=0) > 0
    for time_s, mmi in zip(trace.times_s[rose].tolist(), mmi_of_pgv(peaks_cm_s[rose]).tolist(), strict=True):
        yield origin_ns + round(time_s * SECOND_NS), mmi
