import numpy as np
import pytest

from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings
from eewd.ingest.waveforms.miniseed import encode_miniseed
from eewd.offline.accuracy.intensity import score_intensity
from eewd.offline.replay import open_recording
from eewd.shaking.prediction import with_shaking
from tests.support.messages import at, event

TIMES_S = np.arange(-20, 50, 0.01)
# 10 cm/s at 2 Hz, which reaches half its peak 12 s after the origin.
VELOCITY_M_S = 0.1 * 0.5 ** (((TIMES_S - 15) / 3) ** 2) * np.sin(4 * np.pi * TIMES_S)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder, noise = tmp_path_factory.mktemp("recording"), np.random.default_rng(0).normal(size=len(TIMES_S))
    stations = {
        "VEL": ("m/s", VELOCITY_M_S),
        "ACC": ("m/s**2", np.gradient(VELOCITY_M_S, TIMES_S)),
        "CLIP": ("m/s", VELOCITY_M_S),
        "CUT": ("m/s", VELOCITY_M_S[TIMES_S < 11]),
        "NOISE": ("m/s", noise / 100),
    }
    rows, records = ["network,station,location,channel,latitude,longitude,elevation_m,sensitivity,units"], []
    for name, (units, motion) in stations.items():
        counts = (motion * 1e6 + 3 * noise[: len(motion)]).round().astype(np.float32)
        for component in "EN":
            rows.append(f"XX,{name},,HH{component},-33.2,-70.25,0,1e6,{units}")
            limit = 3e4 if (name, component) == ("CLIP", "E") else np.inf
            records += encode_miniseed(Packet(f"XX.{name}..HH{component}", at(-20), 100, counts.clip(-limit, limit)))
        rows.append(f"XX,{name},,HHZ,-33.2,-70.25,0,1e6,{units}")
    (folder / "stations.csv").write_text("\n".join(rows))
    (folder / "waveforms").mkdir()
    (folder / "waveforms" / "all.mseed").write_bytes(b"".join(records))
    return open_recording(folder)


def test_only_whole_unclipped_records_are_observations(recording):
    small = event().magnitude.model_copy(update={"value": 4.5})
    messages = [event(alert=False, at_s=4), event(at_s=5, magnitude=small), event(status="final", at_s=40)]
    score = score_intensity(recording, [*messages, event("other", status="final", magnitude=small)])
    assert sorted(row.station for row in score.rows) == ["XX.ACC", "XX.VEL"]
    for row in score.rows:
        assert row.observed == pytest.approx(6.05, abs=0.03)
        assert row.first_alert < row.final
    assert score.median_warning_s == pytest.approx(7, abs=0.4)
    assert score.mean_error == pytest.approx(abs(score.rows[0].final - 6.05), abs=0.03)


def test_the_chinese_scale_takes_the_vector_peak(recording):
    score = score_intensity(recording, [with_shaking(event(status="final"), EngineSettings(intensity_scale="china"))])
    assert score.rows[0].observed == pytest.approx(3 * np.log10(0.1 * 2**0.5) + 9.77, abs=0.03)


def test_without_an_alert_or_an_event_there_is_nothing_to_score(recording):
    assert score_intensity(recording, [event(status="final", alert=False)]).median_warning_s is None
    assert score_intensity(recording, [event(status="cancel")]).mean_error is None
