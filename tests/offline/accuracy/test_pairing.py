from eewd.core.times import to_datetime, to_ns
from eewd.ingest.metadata.catalogue import Quake
from eewd.offline.accuracy.trial import DeclaredEvent, pair
from tests.engine.rig import START_NS
from tests.support.messages import event

ORIGIN = event().origin


def quake(after_s, magnitude):
    place = {"latitude": ORIGIN.latitude, "longitude": ORIGIN.longitude, "depth_km": 10.0}
    return Quake(time_ns=START_NS + to_ns(after_s), magnitude=magnitude, rupture_length_km=None, **place)


def declared(*origins_s):
    """Each origin is told 5 s after it, and the last once more 40 s after."""
    times_s = [*((each, each + 5) for each in origins_s), (origins_s[-1], origins_s[-1] + 40)]
    messages = [
        event().model_copy(
            update={
                "origin": ORIGIN.model_copy(update={"time": to_datetime(START_NS + to_ns(origin_s))}),
                "data_time": to_datetime(START_NS + to_ns(told_s)),
            }
        )
        for origin_s, told_s in times_s
    ]
    return DeclaredEvent(messages, [()] * len(messages))


def test_an_event_goes_to_the_closest_earthquake_and_not_to_the_largest():
    size = event().magnitude.value
    pairs, left = pair([quake(0, size + 0.2), quake(12, size)], [declared(12)])
    assert [found is not None for _, found in pairs] == [False, True]
    assert not left


def test_no_event_is_credited_with_an_earthquake_that_had_not_begun():
    ((_, found),), left = pair([quake(8, 5.0)], [declared(0)])
    assert (found, len(left)) == (None, 1)


def test_an_event_that_took_on_its_main_shock_counts_from_then():
    ((_, found),), _ = pair([quake(8, 5.0)], [declared(0, 8)])
    assert [message.data_time for message in found.messages] == [to_datetime(START_NS + to_ns(s)) for s in (13, 48)]
