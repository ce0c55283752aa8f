import re
import signal
import socket
from contextlib import closing

from playwright.sync_api import expect

from eewd.publish.journal_file import JournalFile
from tests.dashboard.pages import MARKUP, drawn, sites_toml
from tests.support.feeding import UNTIL_S, send_just_past, three_stations
from tests.support.messages import event
from tests.support.records import DEMO, Ridgecrest


def test_a_daemon_shows_its_past_then_an_alert_then_that_it_is_stale(page, tmp_path, broker, client, start_daemon):
    quake = Ridgecrest(DEMO, tmp_path, UNTIL_S)
    with closing(JournalFile(tmp_path / "state")) as journal:
        journal.write([(event("old", 1, "new"), "published"), (event("old", 2, "final", at_s=9), "published")])
    daemon = start_daemon(f"{three_stations(broker.port)}\n{sites_toml({MARKUP: (34.05, -118.24)})}")
    page.goto(f"http://127.0.0.1:{daemon.port}/")
    expect(page.locator("#state")).to_have_text("Cannot alert")
    expect(page.locator("#problems")).to_contain_text("0 of 3 stations")
    expect(page.locator("#mode")).to_have_text("live")
    expect(page.locator("#headline")).to_contain_text("eewd cannot alert")
    expect(page.locator("#stations")).to_contain_text("CI.TOW2")
    page.click("#events tr[data-event-id=old]")
    expect(page.locator("#events tr[aria-current=true]")).to_contain_text("33.50S 70.25W")
    assert drawn(page, "magnitude")["estimate"]["x"][:2] == [5, 9]

    send_just_past(client, quake)
    alert = client.wait("eewd/alerts")
    expect(page.locator("#events tr[aria-current=true]")).to_have_attribute("data-event-id", alert["event_id"])
    expect(page.locator("#traces")).to_contain_text("CI.CLC")
    expect(page.locator("#sites")).to_contain_text(MARKUP)
    expect(page.locator("#headline")).to_contain_text("of Ridgecrest, US")
    expect(page.locator("#warnings")).to_contain_text("On-site alert")
    expect(page.locator("#running")).to_contain_text("CI.CLC..HNZ")
    expect(page.locator("#stations tr", has_text="CI.CLC")).to_contain_text(re.compile(r"\d s"))
    expect(page.locator("#stale")).to_contain_text("the newest waveform is")

    daemon.process.send_signal(signal.SIGSTOP)  # requests now hang, and do not fail
    expect(page.locator("#stale")).to_contain_text("no answer from eewd")
    expect(page.locator("#state")).to_have_text("No contact")
    daemon.process.send_signal(signal.SIGCONT)
    expect(page.locator("#state")).not_to_have_text("No contact")


def test_a_replays_dashboard_outlasts_the_replay_and_leaves_a_daemon_its_port(page, tmp_path, serve):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        config = tmp_path / "eewd.toml"
        config.write_text(f"min_stations = 3\n[http]\nport = {taken.getsockname()[1]}\n")
        replay = serve("replay", DEMO, "--config", config, "--dashboard", "--speed", 1000)
        replay.said("The replay is over")
    page.goto(replay.said(r"Dashboard: (\S+)")[1])
    expect(page.locator("#state")).to_have_text("Replay over")
    expect(page.locator("#headline")).to_contain_text("Alert ended")
    expect(page.locator("#traces")).to_contain_text("CI.CLC")
    expect(page.locator("#stale")).to_be_hidden()
    assert replay.stop() == 0
    expect(page.locator("#stale")).to_contain_text("no answer from eewd")
