import json

import numpy as np
import pytest
from click.testing import CliRunner

from eewd.cli.main import main
from eewd.core.geo import unproject_all
from eewd.core.messages import Rupture
from tests.network.rupture.made_up_peaks import peaks_of

PEAKS = peaks_of(7.3, 40, 130, 20)
ROWS = np.column_stack([*unproject_all(35, -117, *PEAKS.places_km), *np.exp(PEAKS.ln_peaks)]).round(4)
HEADER = "latitude,longitude,pga_cm_s2,pgv_cm_s"


def run(table, *options):
    source = ["--latitude=35", "--longitude=-117", "--depth-km=10", "--magnitude=7.3"]
    return CliRunner().invoke(main, ["rupture", str(table), *source, *options], catch_exceptions=False)


def write(folder, header, rows):
    (folder / "peaks.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return folder / "peaks.csv"


@pytest.mark.parametrize("columns", [[0, 1, 2, 3], [0, 1, 2], [3, 1, 0]])
def test_either_peak_gives_the_line(tmp_path, columns):
    table = write(tmp_path, ",".join(np.array(HEADER.split(","))[columns]), ROWS[:, columns])
    found = Rupture.model_validate_json(run(table, "--json").stdout)
    assert found.low_km < 150 < found.high_km
    assert f"Strike  {found.line.strike_deg:g}° ± " in run(table).stdout
    assert found.line.strike_deg == pytest.approx(40, abs=8)


def test_soft_ground_is_taken_out(tmp_path):
    vs30_m_s = np.where(PEAKS.places_km[0] > 0, 180, 900)[:, None]
    amplified = np.hstack([ROWS[:, :2], ROWS[:, 2:] * (vs30_m_s / 450) ** np.array([-0.6, -0.84]), vs30_m_s])
    plain = json.loads(run(write(tmp_path, HEADER, ROWS), "--json").stdout)
    assert json.loads(run(write(tmp_path, f"{HEADER},vs30", amplified), "--json").stdout) == plain


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("latitude,longitude,pga", "35,-117,0.3", "pga_cm_s2 or pgv_cm_s"),
        (HEADER, "35,-117,,0", "has no peak motion"),
        (HEADER, "35,-117,-999,3", "line 2: pga_cm_s2 '-999'"),
        (HEADER, "-117,35,100,3", "line 2: latitude"),
        ("station,pga_cm_s2", "A,100", "no column named latitude"),
    ],
)
def test_a_bad_table_names_its_fault(tmp_path, header, row, words):
    result = run(write(tmp_path, header, [[row]]))
    assert (result.exit_code, words in result.stderr) == (1, True), result.stderr


@pytest.mark.parametrize(
    ("factors", "words"), [((1, 1, 1 / 981, 1), "pga_cm_s2 is about"), ((1, -1, 1, 1), "Check the signs")]
)
def test_wrong_units_or_places_are_pointed_out(tmp_path, caplog, factors, words):
    assert run(write(tmp_path, HEADER, ROWS * factors)).exit_code == 0
    assert words in caplog.text


@pytest.mark.parametrize("name", ["2008-wenchuan-m7.9", "1999-chi-chi-m7.6", "2019-ridgecrest-m7.1"])
def test_published_ruptures_are_found(shared, name):
    truth = json.loads((shared / "peaks" / name / "event.json").read_text("utf-8"))
    source = [f"--{key.replace('_', '-')}={truth[key]}" for key in ("latitude", "longitude", "depth_km", "magnitude")]
    found = json.loads(run(shared / "peaks" / name / "stations.csv", "--json", *source).stdout)
    assert found["length_km"] == pytest.approx(truth["rupture_length_km"], rel=0.3)
    assert found["line"]["strike_deg"] == pytest.approx(truth["strike_deg"], abs=15)
