import json
from datetime import datetime
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from eewd.core.geo import distance_km
from eewd.offline.simulate.recording import Scenario, write_simulation
from eewd.offline.simulate.scenarios import made_up_network
from eewd.offline.simulate.source import Earthquake
from eewd.recording.writer import new_recording
from tests.dashboard.pages import MARKUP, drawn, sites_toml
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
    config.write_text(sites_toml({MARKUP: (-16.6, -179.8), "Suva": (-18.14, 178.44)}))
    run = eewd("replay", folder, "--config", config, "--json", "--report", file)
    assert run.returncode == 0, run.stderr
    alerts = [message for message in json_lines(run.stdout) if message.get("alert")]
    return SimpleNamespace(url=file.as_uri(), alerts=alerts, stderr=run.stderr)


def slide_to(page, time_s):
    tick = page.evaluate("t => JSON.parse(record.textContent).ticks_s.findIndex(each => each >= t)", time_s)
    page.locator("#slider").fill(str(tick))
    page.evaluate("new Promise(requestAnimationFrame)")


def test_it_opens_on_the_outcome_beside_the_known_answer_on_a_map_that_pans(page, report):
    page.goto(report.url)
    final = report.alerts[-1]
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
    longitudes = [x for state in ("picked", "live", "silent") for x in on_map[state]["x"]]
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


def test_the_slider_shows_only_what_was_known_then(page, report):
    page.goto(report.url)
    message = report.alerts[2]
    origin, now_s = message["origin"], seconds(message["data_time"])
    slide_to(page, now_s)
    expect(page.locator("#headline strong").first).to_have_text("ALERT")
    elapsed_s = now_s - seconds(origin["time"])
    estimate = drawn(page, "magnitude")["estimate"]
    assert (estimate["x"][-1], estimate["y"][-1]) == pytest.approx((elapsed_s, message["magnitude"]["value"]), abs=0.01)
    assert page.evaluate("traces.data[0].x.at(-1)") == pytest.approx(elapsed_s, abs=0.11)

    rings = drawn(page, "map")
    radii_km = {
        name: distance_km(origin["latitude"], origin["longitude"], rings[name]["y"][7], rings[name]["x"][7])
        for name in ("p", "s", "length")
    }
    assert radii_km["length"] == pytest.approx(message["rupture"]["length_km"], rel=0.01)
    assert 4 * elapsed_s < radii_km["p"] < 8 * elapsed_s
    assert 0 < radii_km["s"] < radii_km["p"] / 1.5
    suva = message["shaking"]["sites"][1]
    expect(page.locator("#sites tr", has_text="Suva")).to_contain_text(f"S in {int(suva['seconds_to_s'])} s")

    slide_to(page, QUAKE.time_ns / 1e9 - 5)
    expect(page.locator("#headline")).to_contain_text("No event detected")
    expect(page.locator("#stations-note")).to_contain_text(f"{STATION_COUNT} live")
    before = page.locator("#clock").inner_text()
    page.click("#play")
    expect(page.locator("#clock")).not_to_have_text(before)


def test_names_stay_text_and_a_phone_needs_no_sideways_scrolling(page, report):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(report.url)
    expect(page).to_have_title("eewd replay: <i>fiji & co")
    expect(page.locator("#title")).to_have_text("<i>fiji & co")
    for holder in ("#sites", "#credit", "#map"):
        expect(page.locator(holder)).to_contain_text(MARKUP)
    assert page.locator("a, i, br").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
