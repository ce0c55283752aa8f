"""The evidence for real and simulated earthquakes, as ObsPy reads it from QuakeML."""

import asyncio
import io
from statistics import median

import numpy as np
import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth, kilometers2degrees
from obspy.io.quakeml.core import _validate

from eewd.config.model import Config
from eewd.engine import Engine
from eewd.formats.evidence import Evidence, PPick
from eewd.formats.quakeml import to_quakeml
from eewd.mqtt.topics import Topics
from eewd.offline.replay import open_recording, replay
from eewd.offline.simulate.recording import Scenario, write_simulation
from eewd.offline.simulate.scenarios import made_up_network
from eewd.offline.simulate.source import Earthquake
from eewd.publish.audit import evidence_for
from eewd.publish.documents import MOST_PICKS, Documents
from eewd.publish.lifecycle import Lifecycle
from eewd.recording.writer import new_recording
from tests.support.messages import at, event
from tests.support.records import shared_folder


def read(document):
    assert _validate(io.BytesIO(document))
    (quake,) = obspy.read_events(io.BytesIO(document))
    return quake


@pytest.fixture(scope="module", params=["simulated", "real"])
def audited(request, tmp_path_factory):
    if request.param == "real":
        folder = shared_folder() / "recordings" / "2019-ridgecrest-m7.1"
    else:
        with new_recording(folder := tmp_path_factory.mktemp("audit") / "quake") as writer:
            write_simulation(writer, Scenario("audit", made_up_network(30, 103, 8, 40), Earthquake(5.2, 30, 103)))
    recording, config = open_recording(folder), Config()
    engine = Engine(recording.inventory, config, config.load_profile(), "replay")
    final = next(m for messages in replay(recording, engine, 1.0) for m in messages if m.alert and m.status == "final")
    document = to_quakeml(final, evidence_for(final, final.event_id, engine.network.events))
    return final, read(document), recording, engine


def test_each_arrival_has_its_pick_and_a_residual_that_can_be_checked(audited):
    final, quake, recording, engine = audited
    origin, travel_times = quake.preferred_origin(), engine.network.events[0].rules.locator.travel_times
    assert len(quake.picks) == final.station_count >= len(origin.arrivals) >= 6
    for arrival in origin.arrivals:
        pick = arrival.pick_id.get_referred_object()
        channel = recording.inventory.at(pick.waveform_id.id, pick.time.ns)
        metres, azimuth, _ = gps2dist_azimuth(origin.latitude, origin.longitude, channel.latitude, channel.longitude)
        assert arrival.distance == pytest.approx(kilometers2degrees(metres / 1000), rel=0.01, abs=0.001)
        assert abs((arrival.azimuth - azimuth + 180) % 360 - 180) < 1
        travel_s = travel_times.p_s(np.array([metres / 1000]), origin.depth / 1000)[0] + channel.elevation_m / 5500
        assert arrival.time_residual == pytest.approx(pick.time - origin.time - travel_s, abs=0.1)
    rms_s = np.sqrt(np.mean([arrival.time_residual**2 for arrival in origin.arrivals]))
    assert origin.quality.standard_error == pytest.approx(rms_s, abs=0.002)


def test_station_magnitudes_lead_to_their_amplitudes_and_surround_the_magnitude(audited):
    final, quake, _, engine = audited
    contributions = quake.preferred_magnitude().station_magnitude_contributions
    magnitudes = [each.station_magnitude_id.get_referred_object() for each in contributions]
    assert median(each.mag for each in magnitudes) == pytest.approx(final.magnitude.value, abs=0.5)
    (followed,) = (each for each in engine.network.events if each.event_id == final.event_id)
    peaks = {reading.station: reading.peaks for reading in followed.size.readings}
    for magnitude in magnitudes:
        amplitude, stream = magnitude.amplitude_id.get_referred_object(), magnitude.waveform_id
        peak = peaks[f"{stream.network_code}.{stream.station_code}"][amplitude.type]
        assert (amplitude.unit, amplitude.generic_amplitude) == ("m", pytest.approx(peak.amplitude_cm / 100, rel=1e-3))
        assert amplitude.pick_id.get_referred_object().waveform_id.station_code == stream.station_code
    assert sum(not amplitude.comments for amplitude in quake.amplitudes) == len(magnitudes)
    assert "M_threshold" in {each.station_magnitude_type for each in quake.station_magnitudes}


def test_odd_codes_and_reasons_still_validate():
    picks = [PPick(".A_LONG-STATION..HNZ", at(2), 0.1, 0.2, 9.0, 10.0, rejected) for rejected in (False, True)]
    quake = read(to_quakeml(event(status="cancel", reason="<a> & \x07b"), Evidence(picks, (), ())))
    assert (quake.event_type, quake.comments[-1].text) == ("not existing", "Cancelled: <a> & b")
    assert "A_LONG-STATION" in quake.picks[0].comments[0].text
    assert (len(quake.origins[0].arrivals), quake.picks[1].evaluation_status) == (1, "rejected")


def test_the_brokers_document_is_bounded_and_goes_bare_after_a_failure():
    picks, sent = [PPick(f"XX.S{n}..HNZ", at(n), 0.1, 0.2, 9.0, 10.0, False) for n in range(500)], []

    async def find_evidence(message, engine_id):
        return Evidence(picks, (), ())

    async def hang_up(topic, payload):
        sent.append(payload)
        raise ConnectionError

    async def scenario():
        (lifecycle := Lifecycle()).hear(final := event(status="final", alert=False))
        documents = Documents(Topics("eewd", "live"), lifecycle, lambda: at(6), print)
        documents.find_evidence = find_evidence
        documents.put(final)
        for _ in range(2):
            with pytest.raises(ConnectionError):
                await documents.send(hang_up, print)

    asyncio.run(scenario())
    assert [len(read(each).picks) for each in sent] == [MOST_PICKS, 0]
