import json
import re
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from eewd.core.geo import distance_km
from eewd.offline.simulate.recording import Scenario, write_simulation
from eewd.offline.simulate.scenarios import made_up_network
from eewd.offline.simulate.source import Earthquake
from eewd.recording.writer import new_recording
from tests.dashboard.pages import MARKUP, drawn, least_contrast, overlapping, sites_toml
from tests.support.processes import eewd, json_lines

# In Fiji, so that the network straddles the date line.
QUAKE = Earthquake(6.4, -16.6, 179.9)
STATION_COUNT = 16


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    home = tmp_path_factory.mktemp("report")
    folder, config, file = home / "<i>fiji & co", home / "eewd.toml", home / "report.html"
    with new_recording(folder) as draft:
        write_simulation(
            draft, Scenario("fiji", made_up_network(QUAKE.latitude, QUAKE.longitude, STATION_COUNT, 70), QUAKE)
        )
    event = json.loads((folder / "event.json").read_text())
    (folder / "event.json").write_text(json.dumps(event | {"credit": MARKUP}))
    config.write_text(sites_toml({MARKUP: (-16.6, -179.8), "Levuka": (-17.68, 178.84), "Far": (-21.1, -175.2)}))
    run = eewd("replay", folder, "--config", config, "--json", "--report", file)
    assert run.returncode == 0, run.stderr
    alerts = [message for message in json_lines(run.stdout) if message.get("alert")]
    return SimpleNamespace(url=file.as_uri(), alerts=alerts, stderr=run.stderr)


def slide_to(page, time_s):
    tick = page.evaluate("t => JSON.parse(record.textContent).ticks_s.findIndex(each => each >= t)", time_s)
    page.locator("#slider").fill(str(tick))
    page.evaluate("new Promise(requestAnimationFrame)")


def test_it_opens_while_a_site_counts_down_with_the_warned_sites_in_view(page, report):
    page.goto(report.url)
    expect(page.locator("#headline .standing")).to_have_text("EARTHQUAKE ALERT")
    expect(page.locator("#headline")).to_contain_text(", FJ")
    expect(page.locator("#headline .tile")).to_contain_text(re.compile("strongest(VI+|IX)MMI"))
    assert page.eval_on_selector_all(".site", "all => all.map(e => e.dataset.site)") == [MARKUP, "Levuka", "Far"]
    expect(page.locator("[data-site=Levuka]")).to_contain_text(re.compile(r"Light shaking\d+ s"))
    expect(page.locator("[data-site=Far]")).to_have_attribute("data-level", "none")
    on_map = drawn(page, "map")
    assert sorted(on_map["site"]["x"]) == pytest.approx(
        sorted(np.unwrap([on_map["source"]["x"][0], 178.84, 180.2], period=360)[1:])
    )
    strong = [x for x in on_map["band 5"]["x"] if x is not None]
    assert min(strong) < on_map["source"]["x"][0] < max(strong) < min(strong) + 3
    assert len(set(on_map["shaken"]["marker"]["color"])) > 3
    expect(page.locator("#map")).to_contain_text("Labasa")

    alert_s = seconds(report.alerts[0]["data_time"])
    page.click(f"#marks button:text('Alert, {alert_s - QUAKE.time_ns / 1e9:.1f} s later')")
    expect(page.locator("#clock")).to_contain_text(f"{datetime.fromtimestamp(round(alert_s), UTC):%H:%M:%S}")
    page.click("#marks button:text('origin')")
    expect(page.locator("#headline")).to_contain_text("No earthquake detected")


def test_it_ends_on_the_outcome_beside_the_known_answer_on_a_map_that_pans(page, report):
    page.goto(report.url)
    final = report.alerts[-1]
    slide_to(page, seconds(final["data_time"]))
    expect(page.locator("#headline")).to_contain_text("Alert ended")
    expect(page.locator("#headline .catalogue")).to_contain_text("M6.4")
    expect(page.locator("#synthetic")).to_be_visible()
    assert "SYNTHETIC" in report.stderr
    assert drawn(page, "magnitude")["estimate"]["y"][-1] == final["magnitude"]["value"]
    assert drawn(page, "magnitude")["catalogue"]["y"] == [6.4, 6.4]
    assert drawn(page, "length")["estimate"]["y"][-1] == final["rupture"]["length_km"]
    lpdt = drawn(page, "lpdt")
    assert lpdt["fit"]["y"] == pytest.approx(lpdt["curve"]["y"], abs=1)
    expect(page.locator("#traces")).to_contain_text("XX.S001")
    expect(page.locator("#traces")).to_contain_text("case ")
    on_map = drawn(page, "map")
    longitudes = [x for state in ("shaken", "live", "silent") for x in on_map[state]["x"]]
    assert len(longitudes) > STATION_COUNT / 2
    assert max(longitudes) - min(longitudes) < 2
    assert "p" not in on_map

    west = "document.getElementById('map').layout.xaxis.range[0]"
    framed = page.evaluate(west)
    box = page.locator("#map").bounding_box()
    x, y = box["x"] + 100, box["y"] + 60
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 200, y, steps=3)
    page.mouse.up()
    slide_to(page, seconds(report.alerts[-2]["data_time"]))
    assert page.evaluate(west) < framed - 0.2
    page.mouse.dblclick(x, y)
    page.wait_for_function(f"() => Math.abs({west} - {framed}) < 0.2")
    page.click("#zoom-in")
    assert page.evaluate(west) > framed + 0.2


def test_the_slider_shows_only_what_was_known_then(page, report):
    page.goto(report.url)
    message = report.alerts[2]
    origin, now_s = message["origin"], seconds(message["data_time"])
    slide_to(page, now_s)
    expect(page.locator("#headline .standing")).to_have_text("EARTHQUAKE ALERT")
    elapsed_s = now_s - seconds(origin["time"])
    estimate = drawn(page, "magnitude")["estimate"]
    assert (estimate["x"][-1], estimate["y"][-1]) == pytest.approx((elapsed_s, message["magnitude"]["value"]), abs=0.01)
    assert page.evaluate("traces.data[0].x.at(-1)") == pytest.approx(elapsed_s, abs=0.11)

    rings = drawn(page, "map")
    radii_km = {
        name: distance_km(origin["latitude"], origin["longitude"], rings[name]["y"][7], rings[name]["x"][7])
        for name in ("p", "s")
    }
    assert 4 * elapsed_s < radii_km["p"] < 8 * elapsed_s
    assert np.hypot(radii_km["s"], origin["depth_km"]) == pytest.approx(3.5 * elapsed_s, rel=0.05)  # as the countdowns
    assert 0 < radii_km["s"] < radii_km["p"] / 1.5
    levuka = message["shaking"]["sites"][1]
    expect(page.locator("[data-site=Levuka] .wait strong")).to_have_text(f"{int(levuka['seconds_to_s'])} s")

    slide_to(page, QUAKE.time_ns / 1e9 - 5)
    expect(page.locator("#headline")).to_contain_text("No earthquake detected")
    expect(page.locator("#stations-note")).to_contain_text(f"{STATION_COUNT} live")
    before = page.locator("#clock").inner_text()
    page.click("#play")
    expect(page.locator("#clock")).not_to_have_text(before)


def test_names_stay_text_and_a_phone_needs_no_sideways_scrolling(page, report):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(report.url)
    expect(page).to_have_title(re.compile(r"^⚠ \[replay\] .* shaking at .* · eewd replay: <i>fiji & co$"))
    expect(page.locator("#title")).to_have_text("<i>fiji & co")
    for holder in ("#sites", "#credit"):
        expect(page.locator(holder)).to_contain_text(MARKUP)
    expect(page.locator("#map")).to_contain_text(MARKUP[:20])
    assert page.locator("a[href=x], i, br").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.click(".site")
    expect(page.locator("#site-warning .name")).to_have_text(MARKUP)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize(("width", "scheme"), [(1440, "light"), (360, "dark")])
def test_no_labels_cross_and_all_text_reads_in_both_themes(page, report, width, scheme):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)
    page.goto(report.url)
    assert overlapping(page, "#map .textpoint text, #map .annotation-text, #marks button") == []
    lands = []
    for _ in range(2):
        contrast, text = least_contrast(page)
        assert contrast >= 4.5, text
        lands.append(page.evaluate("map.layout.plot_bgcolor"))
        page.click("#theme")
    assert (lands[0] > lands[1]) == (scheme == "light")


def test_one_sensors_report_opens_on_its_onsite_alert(page, tmp_path):
    quake, folder = Earthquake(6.8, 46.5, 7.5), tmp_path / "shake"
    with new_recording(folder) as draft:
        write_simulation(draft, Scenario("shake", made_up_network(46.5, 7.5, 1, 15), quake))
    assert eewd("replay", folder, "--report", tmp_path / "report.html").returncode == 0
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#headline .standing")).to_have_text("ON-SITE ALERT")
    expect(page.locator("#headline")).to_contain_text("Strong shaking expected at XX.S001")
    expect(page.locator("#marks")).to_contain_text(re.compile(r"On-site alert, \d\.\d s later"))
    running = drawn(page, "running")
    trace = np.array([running["XX.S001..HNZ"]["x"], running["XX.S001..HNZ"]["y"]], float)
    assert running["alerts"]["x"][0] == pytest.approx(-5, abs=1)
    assert -0.2 < trace[0, -1] <= 0
    assert 100 * abs(trace[1, trace[0] < -12]).max() < abs(trace[1, trace[0] > -5]).max()
    page.locator("#slider").fill(page.locator("#slider").get_attribute("max"))
    expect(page.locator("#headline .standing")).to_have_text("On-site alert ended")
