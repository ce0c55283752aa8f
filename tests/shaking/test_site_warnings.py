from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from pydantic import ValidationError

from eewd.core.geo import unproject
from eewd.core.messages import Intensity, OnsiteMessage
from eewd.core.settings import EngineSettings, Site
from eewd.core.times import to_datetime
from eewd.shaking.prediction import with_shaking
from eewd.shaking.site_warnings import SiteWarnings
from tests.support.messages import at, event

EPICENTRE = event().origin.latitude, event().origin.longitude


def site(name, east_km, **keys):
    latitude, longitude = unproject(*EPICENTRE, east_km, 0)
    return Site(name=name, latitude=latitude, longitude=longitude, **keys)


SETTINGS = EngineSettings(sites=[site("near", 3), site("town", 45), site("city", 170), site("abroad", 900)])


def tell(warnings, at_s, settings=SETTINGS, magnitude=6.6, **changes):
    message = event(at_s=at_s, magnitude=event().magnitude.model_copy(update={"value": magnitude}), **changes)
    warnings.hear_event(with_shaking(message, settings))
    return wait(warnings, at_s)


def wait(warnings, at_s):
    warnings.advance(at(at_s))
    return {message.name: message for message in warnings.take()}


def levels(messages):
    return {name: message.level for name, message in messages.items()}


def test_each_site_gets_its_level_once():
    warnings = SiteWarnings("live", SETTINGS)
    assert not tell(warnings, 4, alert=False)
    told = tell(warnings, 5)
    assert levels(told) == {"near": "severe", "town": "strong", "city": "felt"}
    assert (told["town"].cause, told["town"].event_id) == ("event", "a")
    assert told["town"].seconds_to_s == pytest.approx(np.hypot(45, 8) / 3.5 - 5, abs=0.1)
    assert not tell(warnings, 6)


def test_a_warning_is_repeated_before_it_expires_and_ends_after_the_shaking():
    warnings = SiteWarnings("live", SETTINGS)
    told = [tell(warnings, 5, status="final")["city"]]
    told += [found["city"] for at_s in range(6, 200) if "city" in (found := wait(warnings, at_s))]
    assert [each.level for each in told] == ["felt"] * (len(told) - 1) + ["none"]
    assert all(later.data_time < earlier.expires for earlier, later in pairwise(told))
    assert 15 < -told[-2].seconds_to_s < 60
    assert told[-1].cause is told[-1].intensity is None


def test_an_alert_that_comes_after_the_shaking_raises_nothing_there():
    assert levels(tell(SiteWarnings("live", SETTINGS), 60)) == {"city": "felt"}


def test_a_level_falls_only_after_a_while_but_a_cancel_clears_it_at_once():
    warnings = SiteWarnings("live", SETTINGS)
    tell(warnings, 5)
    assert not tell(warnings, 6, magnitude=5.0)
    assert wait(warnings, 11)["town"].level == "felt"
    assert levels(tell(warnings, 12, status="cancel")) == {"near": "none", "town": "none"}


def test_the_strongest_cause_speaks_and_an_event_wins_a_tie():
    warnings, now = SiteWarnings("live", SETTINGS), to_datetime(at(2))
    times = {"data_time": now, "sent": now, "p_time": now, "expires": now + timedelta(seconds=15)}
    measured = {"window_s": 1, "pd_cm": 0.1, "tau_c_s": 1, "intensity": Intensity(value=5, low=3, high=7)}
    warnings.hear_onsite(OnsiteMessage(mode="live", station="XX.A", scale="mmi", **times, **measured), *EPICENTRE)
    assert [(each.name, each.level, each.cause) for each in wait(warnings, 2).values()] == [
        ("near", "strong", "onsite")
    ]
    warnings.hear_wavefield(np.array([[7.9, 7, np.nan, np.nan]] * 3), 10, at(4))
    assert {each.cause for each in wait(warnings, 4).values()} == {"wavefield"}
    assert {name: each.cause for name, each in tell(warnings, 5).items()} == {"near": "event", "city": "event"}
    town = wait(warnings, 15)["town"]
    assert (town.level, town.cause) == ("strong", "event")


def test_a_site_may_set_its_own_thresholds():
    settings = EngineSettings(sites=[site("lab", 170, felt_intensity=1.5, strong_intensity=2, severe_intensity=3)])
    assert levels(tell(SiteWarnings("live", settings), 5, settings)) == {"lab": "severe"}
    with pytest.raises(ValidationError, match="none is below the one before"):
        site("lab", 0, strong_intensity=7)


def test_a_reload_clears_the_sites_that_it_removes_and_a_stop_clears_the_rest():
    warnings = SiteWarnings("live", SETTINGS)
    tell(warnings, 5)
    warnings.use(EngineSettings(sites=[site("new", 10), site("town", 45)]))
    assert levels(wait(warnings, 6)) == {"near": "none", "city": "none"}
    warnings.finish(at(7))
    assert levels(wait(warnings, 7)) == {"town": "none"}
