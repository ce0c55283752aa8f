import io
import json
import subprocess
import sys
from xml.etree import ElementTree

import capvalidator
import jsonschema
import obspy
import pytest
from obspy.io.quakeml.core import _validate

from eewd.core.messages import StatusMessage
from eewd.core.settings import EngineSettings, Site
from eewd.engine import Engine
from eewd.formats.cap import reference_to, to_cap
from eewd.formats.quakeml import to_quakeml
from eewd.formats.schema import schema_text
from eewd.mqtt.topics import Topics, payloads
from eewd.offline.replay import open_recording, replay
from eewd.profiles.load import load_profile
from eewd.publish.lifecycle import Lifecycle
from eewd.shaking.prediction import with_shaking
from tests.support.messages import event, onsite
from tests.support.records import DEMO, ROOT

SCHEMA = ROOT / "docs" / "messages.schema.json"
TOPICS = Topics("eewd", "live")


def published(message, lifecycle):
    if message.type != "event":
        return payloads(message, TOPICS, None)
    lifecycle.hear(message)
    return payloads(message, TOPICS, lifecycle.next_cap(message))


def cap_fields(document):
    assert capvalidator.check_schema(document).passed
    return {element.tag.partition("}")[2]: element.text for element in ElementTree.fromstring(document).iter()}


def test_the_committed_schema_is_fresh():
    assert SCHEMA.read_text("utf-8") == schema_text(), "python -m eewd.publish.schema > docs/messages.schema.json"


def test_a_real_earthquake_is_valid_in_every_format():
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text("utf-8")))
    validator.check_schema(validator.schema)
    recording = open_recording(DEMO)
    settings = EngineSettings(min_stations=3, sites=[Site(name='<Café> & "学校"', latitude=34, longitude=-118)])
    engine, lifecycle, seen = (
        Engine(recording.inventory, settings, load_profile("global", ROOT), "replay"),
        Lifecycle(),
        set(),
    )
    for messages in replay(recording, engine, 1.0):
        for message in messages + engine.take_onsite():
            for topic, payload in published(message, lifecycle):
                seen.add(topic.split("/")[1])
                if topic == TOPICS.cap:
                    assert cap_fields(payload)["status"] == "Exercise"
                elif topic == TOPICS.quakeml:
                    assert _validate(io.BytesIO(payload))
                else:
                    validator.validate(json.loads(payload))
    assert seen == {"alerts", "events", "onsite", "cap", "quakeml"}
    validator.validate(json.loads(StatusMessage(state="offline", sent=None, problems=()).to_json()))
    for damage in ({"type": "onsite"}, {"origin": None}, {"mode": "test"}):
        assert not validator.is_valid(json.loads(event().to_json()) | damage)


def test_cap_updates_and_cancels_refer_to_what_they_supersede():
    first, second = (with_shaking(event("a", count, at_s=count + 0.5), EngineSettings()) for count in (3, 4))
    alert, update = cap_fields(to_cap(first)), cap_fields(to_cap(second, [reference_to(first, "eewd")]))
    cancel = cap_fields(to_cap(event("a", 5, "cancel", reason="<a> & b"), [reference_to(second, "eewd")]))
    assert [each["msgType"] for each in (alert, update, cancel)] == ["Alert", "Update", "Cancel"]
    assert (alert["status"], alert["sent"]) == ("Actual", "2027-01-15T08:00:03-00:00")
    assert "references" not in alert
    for earlier, later in ((alert, update), (update, cancel)):
        assert later["references"] == f"{earlier['sender']},{earlier['identifier']},{earlier['sent']}"
        assert later["identifier"] != earlier["identifier"]
    assert alert["circle"] == f"-33.5000,-70.2500 {first.shaking.radii[1].radius_km}"
    assert cancel["note"] == "<a> & b"


@pytest.mark.parametrize(("mode", "status"), [("replay", "Exercise"), ("drill", "Test")])
def test_a_rehearsal_is_never_actual(mode, status):
    fields = cap_fields(to_cap(event(mode=mode)))
    assert fields["status"] == status
    assert "not a real earthquake" in fields["headline"]


def test_obspy_reads_quakeml_back():
    (read,) = obspy.read_events(io.BytesIO(to_quakeml(event(status="final"))))
    origin, magnitude = read.preferred_origin(), read.preferred_magnitude()
    assert origin.time == obspy.UTCDateTime(1_800_000_000)
    assert (origin.latitude, origin.longitude, origin.depth) == (-33.5, -70.25, 8000)
    assert (origin.origin_uncertainty.horizontal_uncertainty, origin.quality.used_station_count) == (3000, 9)
    assert (read.event_type, magnitude.mag, magnitude.mag_errors.uncertainty) == ("earthquake", 6.6, 0.3)
    assert "31 km" in read.comments[0].text


def test_publishing_does_not_import_obspy():
    code = "import sys, eewd.publish.publisher; sys.exit('obspy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_what_goes_to_which_topic():
    def topics(message):
        return [topic.removeprefix("eewd/") for topic, _ in published(message, Lifecycle())]

    assert topics(event(alert=False)) == ["events/a"]
    assert topics(event(status="final", alert=False)) == ["events/a", "quakeml"]
    assert topics(event(status="final")) == ["alerts", "events/a", "cap", "quakeml"]
    assert topics(event(status="cancel")) == ["alerts", "events/a"]
    assert topics(onsite("X.a/#+")) == ["onsite/X.a%2F%23%2B"]


def test_cap_calls_an_earthquake_past_only_once_s_has_left_its_area():
    finals = (with_shaking(event(status="final", at_s=at_s), EngineSettings()) for at_s in (30, 200))
    assert [cap_fields(to_cap(final))["urgency"] for final in finals] == ["Immediate", "Past"]
