"""The quick forms of common sums, against the plain ones."""

import numpy as np
import pytest

from eewd.core import geo
from eewd.core.inventory import Channel, Inventory
from eewd.core.observations import ChannelStatus
from eewd.network.detection.screening import fit_plane_wave
from eewd.network.quantiles import quantile
from eewd.network.stations import Stations


@pytest.mark.parametrize("count", [1, 2, 5, 12])
@pytest.mark.parametrize("share", [0.0, 0.5, 0.65, 1.0])
def test_quantiles_are_numpys(count, share):
    values = np.random.default_rng(count).normal(size=count)
    assert quantile(values.tolist(), share) == pytest.approx(np.quantile(values, share))


@pytest.mark.parametrize(("length_km", "width_km"), [(80, 50), (80, 1), (80, 0.001), (80, 0), (0, 0)])
def test_the_plane_wave_is_the_least_squares_one(length_km, width_km):
    random = np.random.default_rng(0)
    offsets_km = np.array([[0.8, -0.6], [0.6, 0.8]]) @ (random.normal(size=(2, 9)) * [[length_km], [width_km]]) + 30
    times_s = 0.1 * offsets_km[0] + random.normal(size=9)
    centred_km, centred_s = offsets_km.T - offsets_km.mean(axis=1), times_s - times_s.mean()
    slowness = np.linalg.lstsq(centred_km, centred_s, rcond=1e-3)[0]
    aperture_km, slowness_s_km, misfits_s = fit_plane_wave(offsets_km, times_s)
    assert aperture_km == pytest.approx(2 * np.hypot(*centred_km.T).max(), abs=1e-9)
    assert slowness_s_km == pytest.approx(np.hypot(*slowness), abs=1e-9)
    assert misfits_s == pytest.approx(np.abs(centred_s - centred_km @ slowness))


@pytest.mark.parametrize("centre", [(35.0, 100.0), (-17.0, 180.0), (89.9, 0.0)])
def test_stations_are_placed_and_found_as_on_the_map(centre):
    planned_km = np.random.default_rng(0).uniform(-900, 900, (40, 2))
    planned_km[0] = 0
    places = [geo.unproject(*centre, *each) for each in planned_km]
    channels = [Channel(f"XX.S{n:02}..HNZ", *place, 0.0, "acceleration", 1.0, True) for n, place in enumerate(places)]
    stations, apart_km = Stations(Inventory(channels)), np.hypot(*planned_km.T)
    for number, channel in enumerate(channels):
        stations.watch(ChannelStatus(channel.channel_id, 0, 100 + number, 0.1), 200)
    assert stations.offsets_km(*centre, np.arange(40)) == pytest.approx(np.vstack([planned_km.T, apart_km]), abs=1e-6)
    assert [geo.distance_km(*centre, *place) for place in places] == pytest.approx(apart_km, abs=1e-6)
    near = [row for row in range(40) if apart_km[row] < 700 and row > 9 and row % 2]
    assert stations.watching(*centre, 700, 109, but=np.arange(0, 40, 2)).tolist() == near
