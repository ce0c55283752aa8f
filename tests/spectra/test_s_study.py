import csv
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eewd.core.errors import InputError
from eewd.core.inventory import Channel
from eewd.ingest.metadata.catalogue import Quake
from eewd.spectra.fitting.attenuation import ACTIVE_CRUST
from eewd.spectra.fitting.model import read_model, write_model
from eewd.spectra.fitting.sets import connected_sets
from eewd.spectra.measuring.records import RecordedEarthquake, StationRecord
from eewd.spectra.reporting.output import write_output
from eewd.spectra.reporting.results import result_of
from eewd.spectra.s_study import study_s, study_with_model
from eewd.spectra.source import S
from tests.spectra.synthetic import Source, events_in, random_set, ring, s_wave, untracked, write_recording

HZ = S.frequencies_hz
SOURCES, SITES = random_set(0, events=8, stations=12)
PLAIN = ring([20, 30, 40, 50, 60])


def exact(source, sites, wave, *, number=0, band_hz=(0.1, 20), shared=1.0, prefix="S"):
    """An event from its spectra, without waveforms."""
    records = []
    for index, site in enumerate(sites):
        km = np.hypot(site.east_km - source.east_km, site.north_km - source.north_km)
        amplitude = source.spectrum(HZ) * wave(HZ, km)[0] * site.response(HZ) * shared
        ln_amplitude = np.where((band_hz[0] <= HZ) & (band_hz[1] >= HZ), np.log(amplitude), np.nan)
        channel = Channel(f"XX.{prefix}{index}..HNN", 0, 0, 0, "acceleration", 1, False)
        records.append(StationRecord(channel, np.hypot(km, 10), ln_amplitude, np.full(len(HZ), np.nan)))
    return RecordedEarthquake(
        Path(), Quake(number * 10**12, 0, source.east_km / 111.2, 10, None, None), records, Counter()
    )


def exact_set(sources, sites, wave, **options):
    return [exact(source, sites, wave, number=number, **options) for number, source in enumerate(sources)]


def solve(events, reference=None):
    study = study_s(events, untracked, ACTIVE_CRUST, reference)
    return study, [result_of(S, solution, None) for solution in study.solutions]


def assert_recovered(results, sources):
    assert [r.mw for r in results] == pytest.approx([s.mw for s in sources], abs=0.1)
    assert [r.corner_hz for r in results] == pytest.approx([s.corner_hz for s in sources], rel=0.15)


@pytest.fixture(scope="module")
def inverted(tmp_path_factory):
    """From waveforms, with a path that is not the assumed one."""
    folder, wave = tmp_path_factory.mktemp("set"), s_wave(150, 0.8, spreading=0.8, kappa_s=0.02)
    folders = [
        write_recording(folder / str(n), s, SITES, wave, n, pulse=True, seconds=70) for n, s in enumerate(SOURCES)
    ]
    return solve([events_in(folder, S)[0] for folder in folders], "xx.s0")


def test_a_set_gives_back_its_sources(inverted):
    _, results = inverted
    assert_recovered(results, SOURCES)
    assert {(r.set, r.path, r.site, r.problem) for r in results} == {(1, "inverted", "inverted", None)}


def test_a_set_gives_back_its_path_and_sites(inverted):
    (terms,) = inverted[0].sets
    decay, band = terms.attenuation.decay, (HZ > 0.3) & (HZ < 12)
    assert decay.spreading == pytest.approx(0.8, abs=0.1)
    assert (decay.quality.q0, decay.quality.eta) == pytest.approx((150, 0.8), rel=0.2)
    assert decay.q[HZ > 1] == pytest.approx(150 * HZ[HZ > 1] ** 0.8, rel=0.25)
    for number, site in enumerate(SITES):
        assert np.exp(terms.ln_sites[f"XX.S{number}"][band]) == pytest.approx(2 * site.response(HZ[band]), rel=0.15)
        h_over_v = site.response(HZ[band]) / site.level
        assert np.exp(terms.ln_h_over_v[f"XX.S{number}"][band]) == pytest.approx(h_over_v, rel=0.15)


def test_the_files_of_a_set(inverted, tmp_path):
    study, _ = inverted
    write_output(tmp_path, replace(study, solutions=[]), [], untracked)
    written = {path.name for path in (tmp_path / "set-1").iterdir()}
    assert written == {"attenuation.csv", "attenuation.png", "model.json", "q.csv", "sites.csv", "sites.png"}
    rows = csv.DictReader((tmp_path / "set-1" / "sites.csv").read_text().splitlines())
    assert {row["amplification"] for row in rows if row["station"] == "XX.S0" and float(row["frequency_hz"]) > 0.3} == {
        "2.0"
    }


def test_a_stored_model_serves_a_new_earthquake(inverted, tmp_path):
    write_model(inverted[0].sets[0].model, tmp_path / "model.json")
    source = Source(4.7, 1.3, 10, 5)
    event = exact(source, SITES, s_wave(150, 0.8, spreading=0.8, kappa_s=0.02))
    (solution,) = study_with_model([event], untracked, read_model(tmp_path / "model.json")).solutions
    result = result_of(S, solution, None)
    assert_recovered([result], [source])
    assert (result.path, result.site) == ("model", "model")
    assert solve([event])[1][0].mw > source.mw + 0.1  # the sites amplify, which the assumed ones do not


@pytest.mark.parametrize(
    ("text", "complaint"), [("{", "not a path and site"), ('{"version": 1}', "q0"), ('{"version": 2}', "upgrade")]
)
def test_a_bad_model_is_refused(tmp_path, text, complaint):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_model(tmp_path / "model.json")


def test_one_earthquake_of_random_waves(tmp_path):
    source = Source(5.0, 0.8)
    _, (result,) = solve(events_in(write_recording(tmp_path, source, ring(range(20, 70, 3)), s_wave(), 0), S))
    assert_recovered([result], [source])
    assert (result.set, result.path, result.site) == (None, "assumed", "assumed")
    assert 0.003 < result.mw_sigma < 0.1
    assert result.stress_drop_sigma_log10 > 2 * result.corner_sigma_log10 > 0
    assert result.apparent_stress_mpa / result.stress_drop_mpa == pytest.approx(0.244, rel=0.2)  # Brune's


def test_the_spectral_ratio_removes_what_all_sites_share():
    sources = [Source(5.4, 0.45), Source(4.2, 2.5), Source(4.0, 2.0), Source(4.5, 1.2)]
    resonance = 2.5 ** np.exp(-(np.log(HZ / 3) ** 2) / 0.8)
    study, results = solve(exact_set(sources, PLAIN, s_wave(), shared=resonance))
    assert np.exp(study.sets[0].ln_ratio_correction) == pytest.approx(resonance, rel=0.1)
    assert_recovered(results, sources)
    assert solve([exact(sources[3], PLAIN, s_wave(), shared=resonance)])[1][0].corner_hz > 1.5 * 1.2


def test_one_cluster_cannot_part_the_path_from_the_sites():
    sources = [Source(4.5 + 0.1 * n, 1.2) for n in range(4)]
    study, results = solve(exact_set(sources, ring([30, 50, 70, 90, 110, 130]), s_wave()))
    assert study.sets[0].attenuation is None
    assert {(r.path, r.site) for r in results} == {("assumed", "inverted")}
    assert "do not determine the path" in results[0].note


def test_sets_are_found_by_their_common_stations():
    here, there = (exact_set(SOURCES[:3], PLAIN, s_wave(), prefix=prefix) for prefix in "AB")
    copies = [exact(SOURCES[0], PLAIN, s_wave(), prefix="C") for _ in range(3)]
    assert [list(found.events) for found in connected_sets([*here, *copies, *there])] == [here, there]
    with pytest.raises(InputError, match=r"choose among XX\.A0"):
        solve([*here, *copies], "XX.C0")


@pytest.mark.parametrize(
    ("source", "sites", "band_hz", "problem", "mw"),
    [
        (Source(4.5, 1), PLAIN[:2], (0.1, 20), "too_few_records", None),
        (Source(6.5, 0.15), PLAIN, (0.6, 20), "corner_below_band", None),
        (Source(2.5, 18), PLAIN, (0.5, 10), "corner_above_band", 2.5),
        (Source(4.5, 1), PLAIN, (0.8, 2), "undetermined", None),
    ],
)
def test_what_the_data_do_not_give_is_no_number(source, sites, band_hz, problem, mw):
    _, (result,) = solve([exact(source, sites, s_wave(), band_hz=band_hz)])
    assert (result.problem, result.mw) == (problem, mw and pytest.approx(mw, abs=0.05))
    assert result.corner_hz is result.radius_km is result.stress_drop_mpa is result.energy_j is None


def test_a_station_with_a_wrong_gain_is_left_out():
    source = Source(4.5, 1)
    _, (result,) = solve([exact(source, [*PLAIN, replace(PLAIN[0], level=100)], s_wave())])
    assert (result.mw, result.station_count) == (pytest.approx(4.5, abs=0.02), 5)
    assert "1 far off the level" in result.note
