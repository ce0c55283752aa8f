import json

import pytest
from click.testing import CliRunner

from eewd.cli.main import main
from eewd.core.messages import Intensity, Shaking, SiteShaking
from eewd.core.settings import Site
from eewd.offline.accuracy.intensity import ObservedShaking
from eewd.offline.accuracy.sites import outcome, summarise_sites
from tests.support.messages import at, event


def outcome_of(rises, told):
    seen = ObservedShaking(
        Site(name="x", latitude=-33, longitude=-70), rises[-1][1], at(20), [(at(s), i) for s, i in rises]
    )
    sites = {
        s: SiteShaking(name="x", intensity=Intensity(value=i, low=i - 1, high=i + 1), seconds_to_s=0) for s, i in told
    }
    alerts = [event(at_s=s, shaking=Shaking(scale="mmi", radii=(), sites=(site,))) for s, site in sites.items()]
    return outcome("r", event().origin, seen, 0, alerts)


def test_warnings_are_counted_by_what_each_site_went_through():
    hit = outcome_of([(12, 5.6), (19, 7.6), (22, 8.4)], [(5, 4.6), (16, 6.6), (18, 7.0), (40, 8.0)])
    assert (hit.tiers["strong"].warning_s, hit.tiers["severe"].warning_s, hit.tiers["severe"].possible_s) == (7, 3, 14)
    late, spared = outcome_of([(12, 6.2)], [(5, 3.0), (13, 5.0)]), outcome_of([(12, 3.6)], [(5, 6.5)])
    summary = summarise_sites([hit, late, spared])
    assert [summary[f"strong_{key}"] for key in ("needed", "in_time", "with_5_s", "needless")] == [2, 1, 1, 0]
    assert [summary[f"severe_{key}"] for key in ("needed", "in_time", "with_5_s", "needless")] == [1, 1, 0, 1]
    assert summary["site_intensity_error_3_s_ahead"] == pytest.approx((1.8 + 1.2 + 2.9) / 3)


def test_evaluate_leaves_each_station_out_once(tmp_path):
    runner, folder, table = CliRunner(), str(tmp_path / "quake"), tmp_path / "stations.csv"
    rows = [f"XX,S{n},,HN{axis},{35 + n // 4 / 8},{100 + n % 4 / 8},0,4e5,m/s**2" for n in range(12) for axis in "ZNE"]
    table.write_text(
        "\n".join(["network,station,location,channel,latitude,longitude,elevation_m,sensitivity,units", *rows])
    )
    made = runner.invoke(
        main, ["simulate", folder, f"--stations={table}", "--magnitude=6.6", "--epicentre", "34.95", "99.9"]
    )
    assert made.exit_code == 0, made.output
    found = json.loads(runner.invoke(main, ["evaluate", folder, "--json"], catch_exceptions=False).stdout)
    assert len({each["site"] for each in found["sites"]}) == found["summary"]["sites_without_a_sensor"] == 12
    assert found["summary"]["site_intensity_error_at_the_end"] < 1
    assert found["summary"]["strong_in_time"] > 0
