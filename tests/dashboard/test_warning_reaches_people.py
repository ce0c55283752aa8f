"""Ridgecrest rehearsed in real time, to a network and to one Shake. Each case lasts as long as its warning does."""

import math
import time
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import pytest

import eewd
from eewd.core.geo import distance_km
from eewd.core.times import SECOND_NS, to_ns
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.recording.writer import new_recording
from tests.support.client import Client
from tests.support.push import PushServer, push_table
from tests.support.records import DEMO, EPICENTRE, ORIGIN_NS
from tests.support.sites import site_table

DEPTH_KM, FASTEST_S_KM_S = 8.0, 3.6
LONGEST_WARNING_S = 240
WATCH_LEVELS = """() => {
  window.levels = [];
  new MutationObserver(() => {
    const level = document.querySelector('[data-site="Home"]')?.dataset.level;
    if (level && level !== levels.at(-1)?.[0]) levels.push([level, Date.now() / 1000]);
  }).observe(document, { subtree: true, childList: true, attributes: true });
}"""


class Case(NamedTuple):
    stations: dict[str, str]  # the recorded sensors, each with the name that it goes by here
    span_s: tuple[float, float]  # from the catalogue's origin: time to settle and to open the page, and then P and S
    site: tuple[float, float]
    cause: str
    settings: str = "min_stations = 3"


CASES = {
    "network": Case(
        {f"CI.{code}..HN": f"CI.{code}..HN" for code in ("CCC", "CLC", "TOW2")}, (-11, 13), (35.36, -117.63), "event"
    ),
    # This P wave begins weakly, and promises the default intensity of 5 only 0.1 s before S.
    "one Shake": Case({"CI.CCC..HN": "AM.R1234.00.EN"}, (-6, 13), (35.525, -117.365), "onsite", "onsite_intensity = 4"),
}


class TimedClient(Client):
    def __init__(self, *arguments, **options):
        self.heard_s = []
        super().__init__(*arguments, **options)

    def _hear(self, client, userdata, message):
        self.heard_s.append(time.time())
        self.heard.append(message)


def write_recording(folder, case):
    inventory, rows = load_inventory(DEMO / "stations.xml"), {}
    first_ns, last_ns = (ORIGIN_NS + to_ns(each) for each in case.span_s)
    with new_recording(folder) as writer:
        for end_ns, packets in WaveformFolder(DEMO / "waveforms").batches(1.0):
            for packet in packets if first_ns < end_ns <= last_ns else ():
                if sensor := case.stations.get(packet.channel_id[:-1]):
                    name, at = sensor + packet.channel_id[-1], inventory.at(packet.channel_id, ORIGIN_NS)
                    rows[name] = f"{name.replace('.', ',')},{at.latitude},{at.longitude},{at.counts_per_si},m/s**2"
                    writer.add_packet(replace(packet, channel_id=name))
        header = "network,station,location,channel,latitude,longitude,sensitivity,units"
        writer.add_file("stations.csv", "\n".join([header, *rows.values()]).encode())
    return folder


def retained_level(port):
    with closing(Client(port)) as latecomer:
        level = latecomer.wait("eewd-replay/sites/Home")["level"]
        return level, next(each.retain for each in latecomer.heard if each.topic == "eewd-replay/sites/Home")


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_phone_topic_and_page_warn_before_the_s_wave_and_clear_after_it(tmp_path, page, serve, record_property, case):
    recording, config = write_recording(tmp_path / "recording", case), tmp_path / "eewd.toml"
    with closing(PushServer()) as phone:
        push = push_table(tmp_path, phone.port, "ntfy", 'also = ["replay"]')
        config.write_text(f"{case.settings}\n{site_table('Home', *case.site)}{push}")
        recorded = next(each for each in eewd.replay(recording, config=config) if each.type == "onsite")
        page.add_init_script(f"({WATCH_LEVELS})()")
        rehearsal = serve("replay", recording, "--config", config, "--live", "--packet-seconds", 0.25)
        port = int(rehearsal.said(r"broker 127\.0\.0\.1:(\d+)")[1])
        with closing(TimedClient(port, topics=["eewd-replay/sites/Home"])) as relay, closing(Client(port)) as client:
            page.goto(rehearsal.said(r"Dashboard: (\S+)")[1])
            page.wait_for_function("() => levels.some(([level]) => level !== 'none')", polling=100)
            relay.wait("eewd-replay/sites/Home", cause=case.cause)
            level, is_retained = retained_level(port)
            assert is_retained and level != "none"
            page.wait_for_function("() => levels.at(-1)[0] === 'none'", polling=100, timeout=LONGEST_WARNING_S * 1000)
            phone.wait("warning over at Home")
            assert retained_level(port) == ("none", True)
            live = client.wait("eewd-replay/onsite/", station=recorded.station)

    # The rehearsal moves the recording by whole seconds.
    shift_s = round((eewd.OnsiteMessage.model_validate(live).p_time - recorded.p_time).total_seconds())
    away_km = math.hypot(distance_km(*EPICENTRE, *case.site), DEPTH_KM)
    s_wave_s = ORIGIN_NS / SECOND_NS + shift_s + away_km / FASTEST_S_KM_S
    shown = {
        "phone": [("none" if "over" in post["title"] else "raised", post["at_s"]) for post in phone.got],
        "topic": [(each["level"], at_s) for each, at_s in zip(relay.on("eewd"), relay.heard_s, strict=True)],
        "page": page.evaluate("levels"),
    }
    for where, levels in shown.items():
        raised_s = [at_s - s_wave_s for level, at_s in levels if level != "none"]
        cleared_s = [at_s - s_wave_s for level, at_s in levels if level == "none" and at_s - s_wave_s > raised_s[0]]
        record_property(where, f"warned {-raised_s[0]:.1f} s before S, and cleared {cleared_s[0]:.0f} s after it")
        assert raised_s[0] < 0 < 15 < cleared_s[0], where
        assert raised_s[-1] < cleared_s[0], where
    assert all(title.startswith("REPLAY") for title in phone.titles)
    assert len(set(phone.titles)) == len(phone.titles)
