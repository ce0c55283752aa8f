import json
from contextlib import ExitStack

import numpy as np
import obspy
import pytest
from click.testing import CliRunner
from obspy.clients.fdsn import Client
from obspy.core.event import Event, Magnitude, Origin
from obspy.core.inventory import Channel, InstrumentSensitivity, Network, Response, Station
from obspy.io.stationxml.core import validate_stationxml

from eewd.cli.main import main
from eewd.core.errors import InputError
from eewd.offline.fetch import download
from eewd.offline.fetch.client import DataCentre, RetryPolicy, Unavailable
from eewd.offline.fetch.events import open_catalogue
from eewd.offline.fetch.recipes import load_recipes
from eewd.offline.fetch.recording import FetchRequest, fetch
from eewd.offline.replay import open_recording
from eewd.recording.event_file import CatalogueEntry
from eewd.recording.writer import new_recording
from tests.offline.fetch.fdsn_server import FdsnServer

TIME = obspy.UTCDateTime("2019-07-06T03:19:53")
PLACE = ["--time", "2019-07-06 03:19:50", "--epicentre", "35.8", "-117.6"]
# Latitude, and channels with their location and depth.
STATIONS = {
    "A": (35.9, [("HNZ", "", 0), ("HNE", "", 0), ("HHZ", "", 0), ("BHZ", "", 0), ("LHZ", "", 0)]),
    "B": (35.6, [("HNZ", "00", 90), ("HNZ", "10", 0)]),
    "C": (35.5, [("HNZ", "", 0)]),
    "FAR": (45.0, [("HNZ", "", 0)]),
}
CHOSEN = ["CI.A..HHZ", "CI.A..HNE", "CI.A..HNZ", "CI.B.10.HNZ", "CI.C..HNZ"]


def holdings():
    stream, stations, random = obspy.Stream(), [], np.random.default_rng(0)
    for name, (latitude, channels) in STATIONS.items():
        stations.append(Station(name, latitude, -117.6, 0))
        for code, location, depth_m in channels:
            gain, units = (1e5, "m/s**2") if code[1] == "N" else (1e9, "m/s")
            response = Response(instrument_sensitivity=InstrumentSensitivity(gain, 1, units, "count"))
            stations[-1].channels.append(Channel(code, location, latitude, -117.6, 0, depth_m, response=response))
            header = {"network": "CI", "station": name, "location": location, "channel": code}
            header |= {"starttime": TIME - 100, "sampling_rate": 20}
            stream += obspy.Trace(random.integers(-99, 99, 8000, np.int32), header)
    events = [
        Event(
            resource_id=f"smi:test/event/{event_id}",
            origins=[Origin(time=TIME + lead_s, latitude=35.77, longitude=-117.6, depth=8000)],
            magnitudes=[Magnitude(mag=magnitude, magnitude_type="Mw")],
        )
        for event_id, lead_s, magnitude in (("fore", -12, 3.0), ("main", 0, 7.1))
    ]
    return obspy.Inventory([Network("CI", stations)], "test"), stream, obspy.Catalog(events)


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ExitStack() as stack:
        yield lambda: stack.enter_context(FdsnServer(*holdings()))


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def pauses_s():
    return []


@pytest.fixture
def fetch_from(tmp_path, pauses_s):
    def run(*servers):
        centres = [DataCentre(server.url, RetryPolicy(sleep=pauses_s.append)) for server in servers]
        with new_recording(tmp_path / "out") as draft:
            return fetch(draft, FetchRequest("out", CatalogueEntry(TIME.ns, 35.77, -117.6), "a test", centres, 150))

    return run


@pytest.fixture
def command(tmp_path):
    return lambda *words: CliRunner().invoke(main, ["fetch", str(tmp_path / "out"), *words], catch_exceptions=False)


def assert_whole(folder, server):
    recording = open_recording(folder)
    assert sorted(channel.channel_id for channel in recording.inventory.channels) == CHOSEN
    packets = [packet for _, batch in recording.waveforms.batches(10) for packet in batch]
    for channel_id in CHOSEN:
        counts = np.concatenate([packet.counts for packet in packets if packet.channel_id == channel_id])
        assert np.array_equal(counts, server.stream.select(id=channel_id).slice(TIME - 60, TIME + 170)[0].data)


def test_the_server_suits_an_independent_client(server):
    client, bulk = Client(server.url, _discover_services=False), [("CI", "A", "", "HNZ", TIME, TIME + 10)]
    assert client.get_waveforms_bulk(bulk)[0].id == "CI.A..HNZ"
    assert client.get_stations_bulk(bulk, level="response").get_contents()["channels"] == ["CI.A..HNZ"]
    assert len(client.get_events(eventid="main")) == 1


@pytest.mark.parametrize("way", ["id", "place", "recipe"])
def test_each_way_of_naming_the_earthquake_gives_a_recording(server, command, tmp_path, way):
    words = {
        "id": ["--event-id", "main"],
        "place": [*PLACE, "--catalogue", server.url],
        "recipe": ["--recipe", "ridgecrest-2019"],
    }
    result = command(*words[way], "--data-centre", f"{server.url}/fdsnws/")
    event = json.loads((tmp_path / "out/event.json").read_text())
    assert (event["time"], event["depth_km"], event["magnitude"]) == ("2019-07-06T03:19:53.000Z", 8, 7.1)
    assert ("untried" in result.stdout, "Missing" in result.stdout) == (way == "recipe", False)
    assert_whole(tmp_path / "out", server)


def test_a_time_and_place_need_no_catalogue(server, command, tmp_path):
    server.mishaps["event"] = [404]
    assert "Stations: 3. Channels: 5." in command(*PLACE, "--data-centre", server.url).stdout
    assert json.loads((tmp_path / "out/event.json").read_text())["magnitude"] is None


@pytest.mark.parametrize("service", ["station", "dataselect"])
@pytest.mark.parametrize("mishap", [503, "cut", "cut, with no length"])
def test_a_passing_failure_is_retried_with_longer_pauses(server, fetch_from, pauses_s, tmp_path, service, mishap):
    server.mishaps[service] = [mishap, mishap]
    assert not fetch_from(server).missing
    assert pauses_s == [1, 4]
    assert_whole(tmp_path / "out", server)


def test_the_servers_pause_is_kept_and_a_moved_post_stays_a_post(server, fetch_from, pauses_s, tmp_path):
    server.mishaps["dataselect"] = [429, "moved"]
    fetch_from(server)
    assert pauses_s == [7]
    assert_whole(tmp_path / "out", server)


def test_an_answer_that_waits_elsewhere_is_fetched(server, fetch_from, tmp_path):
    server.mishaps.update(station=["see other"] * 2, dataselect=["see other"])
    fetch_from(server)
    assert_whole(tmp_path / "out", server)


@pytest.mark.parametrize(
    ("name", "asked"),
    [("earthscope", "USGS"), ("IRIS", "USGS"), ("https://service.iris.edu", "USGS"), ("INGV", "INGV")],
)
def test_the_usgs_stands_in_for_earthscopes_catalogue(name, asked):
    assert open_catalogue(name, RetryPolicy()).name == asked  # which opens no connection


def test_a_silent_server_is_given_up(server, pauses_s):
    server.mishaps["event"] = ["hang"] * 4
    centre = DataCentre(server.url, RetryPolicy(silence_s=0.05, sleep=pauses_s.append))
    with pytest.raises(Unavailable, match="no answer"):
        centre.get("event", {"eventid": "main"}, bytes)
    assert pauses_s == [1, 4, 16]


def test_a_reply_that_drags_on_is_given_up(server):
    with pytest.raises(Unavailable, match="takes over"):
        DataCentre(server.url, RetryPolicy(reply_s=-1, pauses_s=())).get("event", {"eventid": "main"}, bytes)


@pytest.mark.parametrize("channel_seconds", [500, 100])
def test_too_large_a_request_is_split_by_channel_and_then_by_time(server, fetch_from, tmp_path, channel_seconds):
    server.most_channel_seconds = channel_seconds
    server.mishaps["station"] = [413, None, None, 413]
    assert not fetch_from(server).missing
    assert_whole(tmp_path / "out", server)
    assert validate_stationxml(str(tmp_path / "out/stations.xml"))[0]


def test_what_is_missing_is_listed_by_cause(server, command, tmp_path):
    server.restricted = {"B"}
    server.stream.remove(server.stream.select(id="CI.A..HNE")[0])
    server.stream.select(id="CI.A..HNZ")[0].trim(endtime=TIME + 30)
    server.inventory[0][2][0].response = None
    result = command(*PLACE, "--data-centre", server.url)
    assert json.loads((tmp_path / "out/event.json").read_text())["missing"] == {
        "no data": ["CI.A..HNE"],
        "part of the time (the rest is kept)": ["CI.A..HNZ"],
        "restricted": ["CI.B.10.HNZ"],
        "no usable response": ["CI.C..HNZ"],
    }
    assert "restricted: CI.B.10.HNZ" in result.stdout
    assert open_recording(tmp_path / "out").stations == {"CI.A"}


def test_a_second_data_centre_fills_in(serve, fetch_from, tmp_path):
    first, second = serve(), serve()
    first.stream = first.stream.select(station="A")
    assert not fetch_from(first, second).missing
    assert_whole(tmp_path / "out", second)


def test_a_data_centre_that_keeps_failing_is_left_in_peace(server, fetch_from, monkeypatch):
    monkeypatch.setattr(download, "_BATCH_CHANNELS", 1)
    server.mishaps["dataselect"] = [None, *[500] * 20]
    fetched = fetch_from(server)
    assert fetched.channel_ids == CHOSEN[:1]
    assert fetched.missing == {
        "HTTP 500 (Error: [2Jout of [bold]order)": CHOSEN[1:4],
        "not asked for, since the data centre kept failing": CHOSEN[4:],
    }
    assert len(server.mishaps["dataselect"]) == 8


@pytest.mark.parametrize(
    ("service", "mishaps", "words"),
    [
        ("station", [204], "no station within 150 km"),
        ("station", [None, 204], "no response"),
        ("station", ["page"], "not FDSNStationXML"),
        ("station", ["moved to a file"], "redirects"),
        ("dataselect", [204], "no data"),
        ("dataselect", [400], "HTTP 400"),
        ("dataselect", ["page"] * 4, "not miniSEED"),
    ],
)
def test_with_nothing_usable_no_folder_is_left(server, fetch_from, tmp_path, service, mishaps, words):
    server.mishaps[service] = mishaps
    with pytest.raises(InputError, match=words):
        fetch_from(server)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (PLACE, "--data-centre"),
        (["--event-id", "main"], "--data-centre"),
        ([*PLACE, "--event-id", "main"], "in one way"),
        (["--recipe", "atlantis"], "ridgecrest-2019"),
        ([*PLACE, "--data-centre", "nowhere"], "GEOFON"),
        ([*PLACE, "--data-centre", "file:///nothing"], "URL is like"),
        (["--time", "2019-07-06", "--epicentre", "1", "2"], "time of day"),
    ],
)
def test_a_mistake_is_named_before_any_request(command, words, complaint):
    assert complaint in command(*words).stderr


def test_an_unknown_id_is_named(server, command):
    assert "knows no located event 'a&b=c'" in command("--event-id", "a&b=c", "--data-centre", server.url).stderr


def test_every_recipe_names_a_possible_event_and_known_data_centres():
    for recipe in load_recipes().values():
        assert recipe.event.is_possible()
        assert all(DataCentre(name, RetryPolicy()).url.startswith("https://") for name in recipe.data_centres)
