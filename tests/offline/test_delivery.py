import json
from collections import defaultdict
from datetime import datetime

import numpy as np
import pytest
from click.testing import CliRunner

from eewd.cli.commands.recorded.replay import command
from eewd.core.inventory import station_of
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.miniseed import encode_miniseed
from eewd.offline.delivery import TICK_NS, Telemetry, deliver, full_records
from eewd.offline.replay import open_recording
from tests.engine.rig import START_NS, cut
from tests.support.records import DEMO


@pytest.mark.parametrize("scale", [3, 3000, None], ids=["quiet", "shaking", "floats"])
def test_records_end_where_a_digitisers_do_and_come_when_they_are_full(scale):
    noise = np.random.default_rng(0).normal(size=(2, 4000))
    runs = [
        Packet(
            "XX.A..HNZ", START_NS + n * 60 * SECOND_NS, 100.0, (np.rint(each * scale) if scale else each).astype("f4")
        )
        for n, each in enumerate(noise)
    ]
    batches = list(full_records(sorted(cut(runs, 5.0).items()), 512))
    records = [record for _, records in batches for record in records]
    assert len(records) == sum(len(encode_miniseed(run)) for run in runs)
    assert np.array_equal(*(np.concatenate([packet.counts for packet in each]) for each in (records, runs)))
    assert all(0 <= time_ns - record.end_ns < TICK_NS for time_ns, records in batches for record in records)
    assert [time_ns for time_ns, _ in batches] == sorted({time_ns for time_ns, _ in batches})


def test_each_station_keeps_one_delay_from_the_range():
    delays_s = defaultdict(set)
    for time_ns, packets in deliver(open_recording(DEMO).waveforms, 5.0, Telemetry((10.0, 30.0))):
        for packet in packets:
            delays_s[station_of(packet.channel_id)].add((time_ns - (packet.start_ns // 5e9 + 1) * 5e9) / SECOND_NS)
    assert all(10 <= min(each) <= max(each) < min(each) + 0.01 <= 30.01 for each in delays_s.values())
    assert len({round(min(each), 1) for each in delays_s.values()}) == len(delays_s)


def replayed(*options):
    result = CliRunner().invoke(command, [str(DEMO), "--json", "--config", str(DEMO / "eewd.toml"), *options])
    assert result.exit_code == 0, result.output
    return [each for each in map(json.loads, result.stdout.splitlines()) if each["type"] == "event" and each["alert"]]


def test_a_delayed_replay_is_later_by_the_delay_and_ends_alike():
    punctual, late, records = replayed(), replayed("--delay-seconds", "7.5"), replayed("--record-bytes", "512")
    first, later = (datetime.fromisoformat(each[0]["data_time"]) for each in (punctual, late))
    assert (later - first).total_seconds() == 7.5
    for other in (late, records):
        assert other[-1]["status"] == "final"
        assert other[-1]["magnitude"]["value"] == pytest.approx(punctual[-1]["magnitude"]["value"], abs=0.1)


def test_a_replay_names_the_stations_that_are_too_late(caplog):
    assert not replayed("--delay-seconds", "50")
    assert "CI.CCC (50 s)" in caplog.text


@pytest.mark.parametrize(
    "options",
    [*(["--delay-seconds", text] for text in ("-1", "9-3", "nan", "1e9", "", "4000")), ["--record-bytes", "500"]],
)
def test_a_wrong_delay_or_record_size_is_explained(options):
    result = CliRunner().invoke(command, [str(DEMO), *options])
    assert result.exit_code == 2
    assert options[0] in result.output
