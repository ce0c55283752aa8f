"""What each station has recorded of one event, cut into P window and wave train by the current hypocentre."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from eewd.core import observations as columns
from eewd.core.compiled import compiled
from eewd.core.inventory import station_of
from eewd.core.observations import FRAME_NS, WINDOWS_S, window_steps
from eewd.core.times import SECOND_NS
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import Envelopes
from eewd.profiles.model import Measure

P_ONLY_S_PER_KM = 0.8 * 0.13  # S minus P, with a margin (Wang et al. 2021)
# A geophone has lost these periods, so its peaks only bound the ground's from below.
LONG_BAND_HZ, SHORT_BAND_HZ = 0.2, 1.3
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


_Train = tuple[dict[Measure, Peak], float, bool]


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
    fading: bool  # back in the noise already, as after a knock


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
    readings = []
    for pick, end_ns, (epicentral_km, hypocentral_km, p_s, s_s) in zip(picks, ends_ns, paths, strict=True):
        trains, usable = [], []
        for sensor_pick in arrivals.same_wave(pick):
            sound_ns = _end_ns(sensor_pick, end_ns, arrivals)
            trains.append(_train(sensor_pick, sound_ns, s_s - p_s, envelopes))
            usable.append(
                (sensor_pick, min(sensor_pick.steps, window_steps((sound_ns - sensor_pick.onset_ns) / SECOND_NS)))
            )
        (peaks, pga_cm_s2, fading), (arrival, steps) = _best(trains, usable)
        if steps:
            p_steps = max(1, min(steps, window_steps(P_ONLY_S_PER_KM * hypocentral_km)))
            peaks.update(_p_peaks(arrival, p_steps))
            station, pga_cm_s2 = station_of(pick.pick.channel_id), max(pga_cm_s2, arrival.strength_cm_s2)
            readings.append(
                Reading(station, arrival, epicentral_km, hypocentral_km, s_s, steps, p_steps, peaks, pga_cm_s2, fading)
            )
    return readings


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


def _p_merit(arrival: Arrival, steps: int, longest_s: float) -> tuple[bool, bool, float]:
    whole = steps > 0 and WINDOWS_S[steps - 1] > longest_s - 1.0
    return bool(whole), arrival.channel.low_corner_hz < LONG_BAND_HZ, -arrival.pick.noise[columns.DISPLACEMENT_CM]


def _train_merit(peaks: dict[Measure, Peak]) -> tuple[int, float]:
    if not peaks:
        return -3, 0.0
    return -sum(peak.at_least or peak.broken for peak in peaks.values()), -peaks["train_long"].noise_cm


def _p_peaks(arrival: Arrival, steps: int) -> dict[Measure, Peak]:
    row, window_s = arrival.rows[steps - 1].tolist(), WINDOWS_S.item(steps - 1)
    noise, corner_hz = arrival.pick.noise, arrival.channel.low_corner_hz
    noise_cm = pd_noise_cm(noise[columns.DISPLACEMENT_CM], noise[columns.VELOCITY_CM_S], window_s)
    return {
        "p_displacement": Peak(row[columns.PD_CM], noise_cm, window_s, corner_hz > LONG_BAND_HZ),
        "p_short": Peak(row[columns.PD_SHORT_CM], 0.7 * noise[columns.SHORT_CM], window_s, corner_hz > SHORT_BAND_HZ),
    }


def _train(arrival: Arrival, end_ns: int, s_minus_p_s: float, envelopes: Envelopes) -> _Train:
    """The whole train's peaks once S is in it, its peak acceleration, and whether it has faded."""
    train = envelopes.train(arrival.pick.channel_id, arrival.onset_ns // FRAME_NS, end_ns // FRAME_NS)
    if train is None:
        return {}, 0.0, False
    peaks: dict[Measure, Peak] = {}
    window_s = (train.stop_frame * FRAME_NS - arrival.onset_ns) / SECOND_NS - s_minus_p_s
    if window_s >= 0.5 or train.clipped:
        for measure, column, band_hz in _TRAIN_MEASURES:
            at_least = train.clipped or arrival.channel.low_corner_hz > band_hz
            peaks[measure] = Peak(train.peak[column], train.noise[column], window_s, at_least, train.broken)
    return peaks, train.peak[columns.ACCELERATION_CM_S2], train.fading
