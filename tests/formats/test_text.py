from eewd.core.settings import EngineSettings, Site
from eewd.formats.text import Timeline
from eewd.shaking.prediction import with_shaking
from tests.support.messages import event, onsite


def test_a_row_says_when_how_large_where_and_how_long():
    row = " ".join(Timeline().lines(event(status="new")).splitlines()[-1].split())
    assert row == "08:00:05.0 5.0 s ALERT new M6.6+ ±0.3 33.50S 70.25W ±3 km 8 km 9 31 km (8.5-75, lpdt)"


def test_a_heading_comes_whenever_the_event_changes():
    timeline = Timeline()
    assert ["Event" in timeline.lines(event(name)) for name in "aaba"] == [True, False, True, True]


def test_a_cancelled_replay_is_not_mistaken_for_an_alert():
    text = Timeline().lines(event(status="cancel", reason="a teleseism", mode="replay"))
    assert "(replay)" in text
    assert "cancelled: a teleseism" in text
    assert "ALERT" not in text


def test_each_site_has_a_line():
    sites = [Site(name="学校", latitude=-33.5, longitude=-70.25), Site(name="Far", latitude=-32.5, longitude=-70.25)]
    near, far = Timeline().lines(with_shaking(event(), EngineSettings(sites=sites))).splitlines()[-2:]
    assert "学校: MMI" in near and near.endswith("S has arrived")
    assert "Far: MMI" in far and far.endswith("S in 27 s")


def test_an_onsite_alert_is_one_line_that_cannot_command_the_terminal():
    line = Timeline().lines(onsite("XX.\x1b[2J\n", mode="replay"))
    assert line.isprintable()
    assert "ON-SITE ALERT at XX.\\x1b[2J\\n: MMI 6.0 (4.2-8.6)" in line
    assert "(replay)" in line
