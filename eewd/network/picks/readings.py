"""What each station has recorded of one event, cut into P window and wave train by the current hypocentre."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from eewd.core import observations as columns
from eewd.core.compiled import compiled
from eewd.core.inventory import station_of
from eewd.core.observations import FRAME_NS, WINDOWS_S, restored_corner_hz, window_steps
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.course import Course, course_of
from eewd.network.picks.envelopes import Envelopes, Train
from eewd.profiles.model import Measure

P_ONLY_S_PER_KM = 0.8 * 0.13  # S minus P, with a margin (Wang et al. 2021)
# Where these periods cannot be restored to a geophone, its peaks only bound the ground's from below.
LONG_BAND_HZ, SHORT_BAND_HZ = 0.2, 1.3
# Soft ground amplifies the horizontals most. Beyond its usual ratio to the vertical, half of a train is put down to it.
USUAL_OVER_VERTICAL_LOG, SITE_SHARE, MOST_SITE_LOG = 0.5, 0.5, 0.15
LONG_P_WINDOW_S = 2.0
_P_VECTOR_OVER_VERTICAL = 1.9  # P gives about 1.3, and S about 2.9
_P_ONLY_READINGS = 8  # the nearest tell enough
_COMPARABLE_STEPS = window_steps(0.5)  # a shorter window depends too much on where each sensor picked
_TRAIN_MEASURES: tuple[tuple[Measure, int, float], ...] = (
    ("train_long", columns.LONG_CM, LONG_BAND_HZ),
    ("train_short", columns.SHORT_CM, SHORT_BAND_HZ),
)


@dataclass(slots=True)
class Peak:
    amplitude_cm: float
    noise_cm: float
    window_s: float  # since the phase began
    at_least: bool  # clipped, or outside the sensor's band
    broken: bool = False  # a gap may hide the peak
    site_log: float = 0.0  # how much of it soft ground has added, by the look of the record
    path_share: float = 1.0  # of the epicentral distance, where a long fault runs nearer


_Train = tuple[dict[Measure, Peak], float]


@dataclass(slots=True)
class Reading:
    station: str
    arrival: Arrival  # of the sensor that holds the best P window
    epicentral_km: float
    hypocentral_km: float
    s_s: float  # travel time
    steps: int  # of the arrival's windows that belong to this event
    p_steps: int  # of those, the ones before S
    peaks: dict[Measure, Peak]
    pga_cm_s2: float
    course: Course
    p_only: bool = False  # its horizontals show that no S came in a long P window
    sensor_spread_log: float = 0.0  # between the station's sensors, in the same measure

    @property
    def depth_km(self) -> float:
        return math.sqrt(max(self.hypocentral_km**2 - self.epicentral_km**2, 0.0))


@compiled
def pd_noise_cm(displacement_cm: float, velocity_cm_s: float, window_s: float) -> float:
    """How far noise of these peaks carries a displacement that is zero at the pick."""
    return min(1.5 * displacement_cm, velocity_cm_s * window_s) + 1e-9


def read(
    picks: Sequence[Arrival],
    paths: Iterable[Sequence[float]],
    ends_ns: Sequence[int],
    arrivals: Arrivals,
    envelopes: Envelopes,
) -> list[Reading]:
    """`paths` are as `Paths.by_station` gives them. `ends_ns` is where each station's record of this event stops."""
    readings: list[Reading] = []
    for pick, end_ns, (epicentral_km, hypocentral_km, p_s, s_s) in zip(picks, ends_ns, paths, strict=True):
        trains, usable = [], []
        for sensor_pick in arrivals.same_wave(pick):
            sound_ns = _end_ns(sensor_pick, end_ns, arrivals)
            trains.append(_train(sensor_pick, sound_ns, s_s - p_s, envelopes))
            usable.append(
                (sensor_pick, min(sensor_pick.steps, window_steps((sound_ns - sensor_pick.onset_ns) / SECOND_NS)))
            )
        (peaks, pga_cm_s2), (arrival, steps) = _best(trains, usable)
        if steps:
            p_steps = max(1, min(steps, window_steps(P_ONLY_S_PER_KM * hypocentral_km)))
            peaks.update(_p_peaks(arrival, p_steps))
            station, pga_cm_s2 = station_of(pick.pick.channel_id), max(pga_cm_s2, arrival.strength_cm_s2)
            course = course_of(arrival, steps, end_ns, envelopes)
            reading = Reading(
                station, arrival, epicentral_km, hypocentral_km, s_s, steps, p_steps, peaks, pga_cm_s2, course
            )
            if len(readings) < _P_ONLY_READINGS:
                reading.p_only = _is_p_only(arrival, peaks["p_short"], envelopes)
            if len(usable) > 1:
                reading.sensor_spread_log = _sensor_spread_log(usable, p_steps)
            readings.append(reading)
    return readings


def outgrow_p(readings: Sequence[Reading]) -> None:
    """Where the shaking rose again later, the P windows saw only its beginning."""
    for reading in readings:
        reading.peaks["p_displacement"].at_least = reading.peaks["p_short"].at_least = True


def is_short_period(arrival: Arrival) -> bool:
    return arrival.channel.low_corner_hz > LONG_BAND_HZ


def _end_ns(arrival: Arrival, end_ns: int, arrivals: Arrivals) -> int:
    """A glitch spoils everything after it."""
    for other in arrivals.at(arrival.station):
        if other.glitch and other.pick.channel_id == arrival.pick.channel_id and other.onset_ns > arrival.onset_ns:
            end_ns = min(end_ns, other.onset_ns)
    return end_ns


def _best(trains: list[_Train], usable: list[tuple[Arrival, int]]) -> tuple[_Train, tuple[Arrival, int]]:
    """Of a station's sensors, the best train and the best P window."""
    if len(trains) == 1:
        return trains[0], usable[0]
    longest_s = max(WINDOWS_S[max(steps - 1, 0)] for _, steps in usable)
    best_p = max(usable, key=lambda each: _p_merit(each[0], each[1], longest_s))
    return max(trains, key=lambda train: _train_merit(train[0])), best_p


def _is_p_only(arrival: Arrival, vertical: Peak, envelopes: Envelopes) -> bool:
    if vertical.window_s < LONG_P_WINDOW_S:
        return False
    first, stop = arrival.onset_ns // FRAME_NS, (arrival.onset_ns + to_ns(vertical.window_s)) // FRAME_NS
    train = envelopes.train(arrival.pick.channel_id, first, stop)
    return train is not None and train.peak[columns.SHORT_CM] < _P_VECTOR_OVER_VERTICAL * vertical.amplitude_cm


def _sensor_spread_log(usable: list[tuple[Arrival, int]], p_steps: int) -> float:
    """By the short-period P wave, which every kind of sensor records alike, over the window that they share."""
    shared = min(p_steps, *(steps for _, steps in usable))
    if shared < _COMPARABLE_STEPS:
        return 0.0
    peaks = [_p_peaks(arrival, shared)["p_short"] for arrival, _ in usable]
    clear_cm = [peak.amplitude_cm for peak in peaks if not peak.at_least and peak.amplitude_cm > 4 * peak.noise_cm]
    return math.log10(max(clear_cm) / min(clear_cm)) if clear_cm else 0.0


def _p_merit(arrival: Arrival, steps: int, longest_s: float) -> tuple[bool, bool, float]:
    whole = steps > 0 and WINDOWS_S[steps - 1] > longest_s - 1.0
    return bool(whole), not is_short_period(arrival), -arrival.pick.noise[columns.DISPLACEMENT_CM]


def _train_merit(peaks: dict[Measure, Peak]) -> tuple[int, float]:
    if "train_long" not in peaks:
        return -3, 0.0
    return -sum(peak.at_least or peak.broken for peak in peaks.values()), -peaks["train_long"].noise_cm


def _p_peaks(arrival: Arrival, steps: int) -> dict[Measure, Peak]:
    row, window_s = arrival.rows[steps - 1].tolist(), WINDOWS_S.item(steps - 1)
    noise, corner_hz = arrival.pick.noise, restored_corner_hz(arrival.channel.low_corner_hz)
    noise_cm = pd_noise_cm(noise[columns.DISPLACEMENT_CM], noise[columns.VELOCITY_CM_S], window_s)
    return {
        "p_displacement": Peak(row[columns.PD_CM], noise_cm, window_s, corner_hz > LONG_BAND_HZ),
        "p_short": Peak(row[columns.PD_SHORT_CM], 0.7 * noise[columns.SHORT_CM], window_s, corner_hz > SHORT_BAND_HZ),
    }


def _train(arrival: Arrival, end_ns: int, s_minus_p_s: float, envelopes: Envelopes) -> _Train:
    """The whole train's peaks once S is in it, and its peak acceleration."""
    train = envelopes.train(arrival.pick.channel_id, arrival.onset_ns // FRAME_NS, end_ns // FRAME_NS)
    if train is None:
        return {}, 0.0
    peaks: dict[Measure, Peak] = {}
    window_s = (train.stop_frame * FRAME_NS - arrival.onset_ns) / SECOND_NS - s_minus_p_s
    if window_s >= 0.5 or train.clipped:
        site_log = 0.0 if train.clipped else _site_log(arrival, train, s_minus_p_s, envelopes)
        sound: Train | None = train
        if train.clipped and is_short_period(arrival):  # restoring a clipped wave makes up motion, within the frame
            sound = envelopes.train(arrival.pick.channel_id, arrival.onset_ns // FRAME_NS, train.stop_frame - 1)
        for measure, column, band_hz in _TRAIN_MEASURES:
            at_least = train.clipped or restored_corner_hz(arrival.channel.low_corner_hz) > band_hz
            rings = train.broken and measure == "train_long" and is_short_period(arrival)  # for long after a gap
            if sound and not rings:
                peaks[measure] = Peak(
                    sound.peak[column], sound.noise[column], window_s, at_least, train.broken, site_log
                )
    return peaks, train.peak[columns.ACCELERATION_CM_S2]


def _site_log(arrival: Arrival, train: Train, s_minus_p_s: float, envelopes: Envelopes) -> float:
    """From the short-period vector over the vertical, for as long as both are measured."""
    steps = min(arrival.steps, window_steps((train.stop_frame * FRAME_NS - arrival.onset_ns) / SECOND_NS))
    if not steps or (window_s := WINDOWS_S.item(steps - 1)) < s_minus_p_s + 1:
        return 0.0
    if (stop := (arrival.onset_ns + to_ns(window_s)) // FRAME_NS + 1) < train.stop_frame:
        train = envelopes.train(arrival.pick.channel_id, arrival.onset_ns // FRAME_NS, stop) or train
    vector_cm, vertical_cm = train.peak[columns.SHORT_CM], arrival.rows.item(steps - 1, columns.PD_SHORT_CM)
    if vertical_cm <= 0 or vector_cm <= 4 * train.noise[columns.SHORT_CM]:
        return 0.0
    site_log = SITE_SHARE * (math.log10(vector_cm / vertical_cm) - USUAL_OVER_VERTICAL_LOG)
    return min(max(site_log, -MOST_SITE_LOG), MOST_SITE_LOG)
