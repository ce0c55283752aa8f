"""The daemon's view, served to Chromium, with its messages and its clock in the test's hands."""

import asyncio
import re
import threading
from concurrent.futures import Future

import pytest
from playwright.sync_api import expect

from eewd.config.model import Config, Http
from eewd.core.inventory import Channel, Inventory
from eewd.core.messages import (
    Contour,
    EventMessage,
    FaultLine,
    Intensity,
    Position,
    Shaking,
    SiteShaking,
    StatusMessage,
)
from eewd.dashboard.live import LiveView
from eewd.engine import Engine
from eewd.service.monitoring.http_server import listen
from tests.dashboard.pages import drawn, least_contrast
from tests.dashboard.warning_messages import onsite, site
from tests.support.messages import at, event
from tests.support.waiting import PATIENCE_S, free_port

SITES = [
    {"name": "Home", "latitude": -33.45, "longitude": -70.6},
    {"name": "Farm", "latitude": -35.4, "longitude": -71.6},
]
COUNT_NOTES = """
window.notes = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { window.notes++; start.call(this, when); };
"""


class Scripted:
    """One sensor, and two sites."""

    def __init__(self, state_dir):
        self.now_s, self.state, self._where = 0.0, "ok", Http(port=free_port())
        self.url = f"http://{self._where.address}/"
        config = Config.model_validate({"sites": SITES})
        sensor = Channel("AM.R1234.00.ENZ", -33.45, -70.6, 0, "acceleration", 4e5, True)
        engine = Engine(Inventory([sensor]), config, config.load_profile(), "live")
        self._view = LiveView(
            engine=lambda: engine,
            now_ns=lambda: at(self.now_s),
            config=lambda: config,
            status=lambda: StatusMessage(state=self.state, sent=None, problems=()),
            latencies_s=dict,
            state_dir=state_dir,
        )
        ready, self._stop = Future(), Future()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve(ready)])
        self._thread.start()
        self._loop = ready.result(PATIENCE_S)

    async def _serve(self, ready):
        async with listen(self._where, self._view.routes()):
            ready.set_result(asyncio.get_running_loop())
            await asyncio.wrap_future(self._stop)

    def tell(self, now_s, *messages):
        def add():
            self.now_s = now_s
            for each in messages:
                self._view.add(each, None) if isinstance(each, EventMessage) else self._view.add_warning(each)

        self._loop.call_soon_threadsafe(add)

    def stop(self):
        if not self._stop.done():
            self._stop.set_result(None)
        self._thread.join()


@pytest.fixture
def daemon(tmp_path):
    scripted = Scripted(tmp_path)
    yield scripted
    scripted.stop()


def test_one_sensors_page_leads_with_its_onsite_alert_and_sounds_once(page, daemon):
    page.add_init_script(COUNT_NOTES)
    page.goto(daemon.url)
    headline, home = page.locator("#headline"), page.locator("[data-site=Home]")
    expect(headline).to_contain_text("No strong shaking detected")
    page.click("#sound")
    page.wait_for_function("() => notes === 2")  # the button's own answer

    daemon.tell(2, onsite(2, 7.2), site("Home", 2, "severe", 7.2, "onsite"))
    expect(headline).to_contain_text("ON-SITE ALERT")
    expect(headline).to_contain_text("Severe shaking expected at Home")
    expect(home).to_have_css("background-color", "rgb(255, 200, 0)")
    expect(page).to_have_title("⚠ Severe shaking at Home · eewd")
    notes = page.evaluate("notes")
    assert notes > 10

    daemon.tell(20, site("Home", 12, "severe", 7.2, "onsite"))
    expect(headline).to_contain_text("18 s ago")
    daemon.tell(32, site("Home", 32))
    expect(headline).to_contain_text("On-site alert ended")
    expect(home).to_have_attribute("data-level", "none")
    expect(page).to_have_title("eewd")
    assert page.evaluate("notes") == notes
    daemon.tell(700)
    expect(headline).to_contain_text("The last alert was 12 min ago")
    expect(page.locator("#warnings")).to_contain_text("AM.R1234")

    page.reload()
    expect(page.locator("#sound")).to_have_attribute("aria-pressed", "true")


def test_a_wavefield_warning_outranks_an_event_that_did_not_alert_and_lapses_by_itself(page, daemon):
    daemon.tell(9, event(alert=False), site("Farm", 8, "strong", 5.6, "wavefield"))
    page.goto(daemon.url)
    expect(page.locator("#headline .standing")).to_have_text("WAVEFIELD WARNING")
    expect(page.locator("#headline")).to_contain_text("Strong shaking expected at Farm")
    expect(page.locator("#warnings")).to_contain_text("Wavefield warning")
    expect(page).to_have_title("⚠ Strong shaking at Farm · eewd")
    assert -35.4 in drawn(page, "map")["site"]["y"]  # 240 km from the epicentre
    daemon.tell(39)
    expect(page.locator("[data-site=Farm]")).to_have_attribute("data-level", "none")
    expect(page.locator("#headline .standing")).to_have_text("Earthquake, no alert")


def test_an_alert_that_was_cut_short_stands_until_it_expires_with_its_fault_and_contours(page, daemon):
    ends = Position(latitude=-33.6, longitude=-70.3), Position(latitude=-33.2, longitude=-70.2)
    rupture = event().rupture.model_copy(update={"line": FaultLine(strike_deg=12, strike_sigma_deg=9, ends=ends)})
    area = Contour(intensity=8, polygons=[[[(-70.4, -33.7), (-70.1, -33.7), (-70.1, -33.1), (-70.4, -33.7)]]])
    farm = SiteShaking(name="Farm", intensity=Intensity(value=4.8, low=4, high=6), seconds_to_s=40)
    shaking = Shaking(scale="mmi", radii=(), contours=(area,), sites=(farm,))
    daemon.tell(30, event(status="final", reason="cut short: eewd was stopped", rupture=rupture, shaking=shaking))
    page.goto(daemon.url)
    expect(page.locator("#headline .standing")).to_have_text("EARTHQUAKE ALERT")
    expect(page.locator("#headline")).to_contain_text("Cut short: eewd was stopped. Its shaking may still come.")
    expect(page.locator("#headline .tile strong")).to_have_text("VIII")
    expect(page).to_have_title("⚠ 15 s: Strong shaking at Farm · eewd")  # though no site message says so
    on_map = drawn(page, "map")
    assert on_map["fault"]["y"][:2] == [-33.6, -33.2]
    assert on_map["band 8"]["x"][:3] == [-70.4, -70.1, -70.1]
    assert max(x for x in on_map["borders"]["x"] if x) > -70  # Argentina's
    daemon.tell(66)
    expect(page.locator("#headline .standing")).to_have_text("Alert ended")
    expect(page).to_have_title("eewd")


def test_one_sites_screen_minds_only_that_site_and_never_says_calm_without_knowing(page, daemon):
    daemon.tell(6, event(), site("Farm", 5, "felt", 3, "event", 60))
    page.goto(daemon.url)
    expect(page).to_have_title(re.compile("^⚠ 59 s: Light shaking at Farm"))
    page.click("[data-site=Home]")
    screen = page.locator("#site-warning")
    expect(screen).to_have_text("HomeNo warning")
    expect(page).to_have_title("eewd")
    for now_s, intensity in ((7, 4.6), (8, 9.0), (9, 11.0)):
        daemon.tell(now_s + 0.5, site("Home", now_s, "strong", intensity, "event", 20 - now_s))
        expect(screen.locator(".wait strong")).to_have_text(f"{19 - now_s} s")
        assert least_contrast(page)[0] >= 4.5
    assert screen.bounding_box()["height"] > 0.9 * page.viewport_size["height"]
    daemon.tell(20)
    expect(screen.locator(".wait strong")).to_have_text("NOW")

    daemon.state = "down"
    daemon.tell(21, site("Home", 21))
    expect(screen).to_contain_text("eewd cannot alert")
    page.goto(f"{daemon.url}#site=Hmoe")
    expect(screen).to_contain_text("No such site")
    daemon.state = "ok"
    page.goto(f"{daemon.url}#site=Home")
    expect(screen).to_have_text("HomeNo warning")
    daemon.stop()
    expect(screen).to_have_text("HomeNo contact")
    expect(page).to_have_title("No contact · eewd")
