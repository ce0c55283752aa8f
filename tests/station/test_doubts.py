"""Clipping, impossible noise and oblique components."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from eewd.core.inventory import Inventory
from eewd.core.observations import CLIPPED, PD_CM, VELOCITY_CM_S
from eewd.core.times import SECOND_NS
from eewd.station import filters, quality
from eewd.station.stage import StationStage
from tests.station.rig import NORTH, START_NS, VERTICAL, Outcome, packets, record

SEISMOMETER = replace(VERTICAL, channel_id="XX.A..HHZ", motion="velocity", counts_per_si=6e8)


def velocity_m_s(seed=0, band_hz=3.0, times=1):
    """Up to about 4 cm/s from 20 s on, at `times` × 100 Hz."""
    seconds = np.arange(4500 * times) / (100 * times)
    shape = signal.butter(2, (band_hz / 3, band_hz), "band", fs=100 * times, output="sos")
    noise = signal.sosfilt(shape, np.random.default_rng(seed).normal(size=len(seconds)))
    return noise / noise.std() * (1e-7 + 0.02 * np.clip(seconds - 20, 0, 1) * np.exp(-np.abs(seconds - 21) / 6))


def recorded(motion, channel):
    return replace(record(channel=channel), counts=(motion * channel.counts_per_si).astype(np.float32))


def is_clipped(motion, counts_per_si):
    channel = replace(SEISMOMETER, counts_per_si=counts_per_si)
    frames = Outcome(packets(recorded(motion, channel)), [channel]).frames
    return any(row[CLIPPED] for row in frames.values())


@pytest.mark.parametrize("counts_per_si", [1.0, 6e8, 1e10])
def test_clipping_is_told_by_its_shape_at_any_scale(counts_per_si):
    assert not is_clipped(velocity_m_s(), counts_per_si)
    for band_hz in (1.0, 15.0):  # the digitiser's filter comes after the rail, and makes it ripple
        rippled = signal.decimate(velocity_m_s(0, band_hz, times=4).clip(-0.01, 0.01), 4, ftype="fir")
        assert is_clipped(rippled + velocity_m_s(1) * 1e-4, counts_per_si)
    assert is_clipped((velocity_m_s(0, 1.0) + 0.02) % 0.04 - 0.02, counts_per_si)  # it wraps round


def test_a_high_gain_broadband_is_not_believed_beyond_its_range():
    def marked(motion, **changes):
        channel = replace(SEISMOMETER, **changes)
        counts = np.rint(recorded(motion, channel).counts)
        signals = np.zeros((len(counts), filters.SIGNALS), np.float32)
        signals[:, filters.RAW] = 100 * motion
        quality.mark_clipping(counts, 0, False, quality.new_clip_state(float(counts[0]), channel), signals)
        return signals[:, filters.RAIL].any()

    assert marked(velocity_m_s())
    assert not marked(velocity_m_s() / 10, counts_per_si=1.5e11)  # a digitiser of 32 bits
    assert not marked(velocity_m_s(), counts_per_si=1e9)
    assert not marked(velocity_m_s(), low_corner_hz=4.5)


@pytest.mark.parametrize(("gain", "fault"), [(1.0, "too loud"), (4e14, "too quiet")])
def test_impossible_noise_names_the_station(gain, fault):
    found = Outcome(packets(record()), [replace(VERTICAL, counts_per_si=gain)])
    assert fault in found.stage.unable_to_pick()["XX.A"]
    assert not found.picks
    assert not found.frames


def test_a_loud_horizontal_is_left_out_alone():
    stream = sorted(packets(record()) + packets(record(seed=1, channel=NORTH)), key=lambda each: each.end_ns)
    found = Outcome(stream, [VERTICAL, replace(NORTH, counts_per_si=40)])
    assert (list(found.stage.faults), found.stage.unable_to_pick()) == ([NORTH.channel_id], {})
    assert {channel_id for channel_id, _ in found.frames} == {VERTICAL.channel_id}


def test_a_record_that_begins_in_strong_shaking_is_not_blamed():
    found = Outcome(packets(record(onsets=((0, 8000), (30, 20_000)))))
    assert not found.stage.faults
    assert found.onsets_s[-1] == pytest.approx(30, abs=0.1)


def test_a_corrected_gain_or_epoch_brings_the_station_back():
    stream, stage = packets(record()), StationStage(Inventory([replace(VERTICAL, counts_per_si=1.0)]))
    ended = replace(VERTICAL, end_ns=START_NS + 20 * SECOND_NS)
    for inventory, seconds, fault in (
        (None, range(10), "gain"),
        ([ended], range(10, 20), None),
        (None, range(20, 25), "metadata"),
        ([VERTICAL], range(25, 30), None),
    ):
        if inventory:
            stage.use(Inventory(inventory))
        for second in seconds:
            stage.feed(stream[second], stream[second].end_ns)
        assert [why.split(":")[0] for why in stage.unable_to_pick().values()] == ([fault] if fault else [])


def test_a_flat_channel_is_named():
    found = Outcome(packets(replace(record(), counts=np.full(4500, 7, np.float32))))
    assert found.stage.unable_to_pick()["XX.A"].startswith("flat")


def galperin(ground_m_s):
    tilt = np.arctan(0.5**0.5)
    axes = [(np.cos(tilt) * np.cos(a), np.cos(tilt) * np.sin(a), np.sin(tilt)) for a in np.radians([90, 330, 210])]
    channels = [
        replace(SEISMOMETER, channel_id=f"XX.A..HH{code}", counts_per_si=gain, vertical=code == "W", oblique_axis=axis)
        for code, gain, axis in zip("UVW", (5e8, 6e8, 7e8), axes, strict=True)
    ]
    return channels, [recorded(np.array(each.oblique_axis) @ ground_m_s, each) for each in channels]


def interleaved(traces):
    cut = [packet for trace, seconds in zip(traces, (0.37, 1, 2.3), strict=True) for packet in packets(trace, seconds)]
    return sorted(cut, key=lambda each: each.end_ns)


def test_oblique_components_give_what_an_upright_sensor_gives():
    ground_m_s = np.array([velocity_m_s(seed) * size for seed, size in enumerate((0.03, 0.02, 0.01))])
    channels, traces = galperin(ground_m_s)
    stream = interleaved(traces)
    found = Outcome(stream[:40] + stream[30:], channels)
    upright = Outcome(packets(recorded(ground_m_s[2], SEISMOMETER)), [SEISMOMETER])
    assert found.onsets_s == upright.onsets_s != []
    assert [row[PD_CM] for row in found.windows.values()] == pytest.approx(
        [row[PD_CM] for row in upright.windows.values()], rel=1e-3
    )
    north_cm_s = max(row[VELOCITY_CM_S] for (name, _), row in found.frames.items() if name.endswith("U"))
    assert north_cm_s == pytest.approx(100 * np.abs(ground_m_s[0]).max(), rel=0.1)
    assert found.stage.drops == {"duplicate": 10}
    (held,) = found.stage.read(START_NS, START_NS + 60 * SECOND_NS, ["XX.A..HHV"])
    np.testing.assert_array_equal(held.counts, traces[1].counts)


def test_a_fill_or_a_rail_in_one_oblique_component_is_a_gap_in_all():
    channels, traces = galperin(np.array([velocity_m_s(seed) for seed in range(3)]))
    traces[0].counts += 5e4
    traces[0].counts[800:1000] = 0
    traces[1].counts = traces[1].counts.clip(-3e6, 3e6)
    found = Outcome(interleaved(traces), channels)
    assert found.onsets_s[0] == pytest.approx(20, abs=0.05)
    assert (START_NS // SECOND_NS + 24) * 2 not in {frame for _, frame in found.frames}
