import pytest

from tests.engine.rig import grid
from tests.network.made_up_picks import Quake, p_s, play

STRIP = grid(36, 9, 9)  # 315 km long


# With fewer and with more picks than settle a hypocentre.
@pytest.mark.parametrize(("felt_km", "apart_km"), [(55, 110), (120, 220)])
def test_an_event_whose_p_wave_is_passing_takes_none_of_a_new_ones_first_picks(felt_km, apart_km):
    earlier = Quake(-110, 0, 2.0, felt_km)
    later = Quake(apart_km - 110, p_s(apart_km) - p_s(10), 3.5, 40)
    ((alone, *_),) = play(STRIP, [later], 38)
    (*_, last), (first, *_) = play(STRIP, [earlier, later], 38)
    assert (last.station_count > 128) == (felt_km > 100)
    assert (first.event_id, first.data_time) == (alone.event_id, alone.data_time)


def test_an_alert_stands_although_an_earlier_event_accounts_for_most_of_its_picks():
    earlier, later = Quake(-110, 0, 3.6, 400), Quake(90, p_s(200) + 8, 2.5, 150)
    _, messages = play(STRIP, [earlier, later], 57)
    assert (messages[-1].status, messages[-1].alert) == ("final", True)
    assert messages[-1].station_count < 20
