"""Earthquakes as the observations that reach the network stage, exact and without waveforms."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eewd.core.geo import distance_km, unproject
from eewd.core.observations import (
    P_WINDOW_COLUMNS,
    PA_CM_S2,
    PD_CM,
    PD_SHORT_CM,
    ChannelStatus,
    Pick,
    PickVerdict,
    PWindowUpdate,
)
from eewd.core.observations import window_steps as steps
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.location.travel_times import TravelTimes, log_decay
from eewd.network.stage import NetworkStage
from eewd.profiles.load import load_profile
from tests.engine.rig import START_NS

GLOBAL = load_profile("global", Path())
TIMES = TravelTimes(GLOBAL.crust.layers, GLOBAL.crust.vp_vs)
NOISE_CM_S2, DEPTH_KM = 0.003, 10.0


@dataclass
class Quake:
    east_km: float
    after_s: float
    level: float  # 3 is about M4.5
    felt_km: float

    def observations(self, inventory):
        """Pairs of a time and what comes then."""
        epicentre = unproject(35.0, 100.0, self.east_km, 0.0)
        for channel in filter(lambda each: each.vertical, inventory.channels):
            apart_km = distance_km(*epicentre, channel.latitude, channel.longitude)
            if apart_km < self.felt_km:
                name, onset_ns = channel.channel_id, START_NS + to_ns(self.after_s + p_s(apart_km))
                rows = np.zeros((steps(3.0), P_WINDOW_COLUMNS), np.float32)
                rows[:, PA_CM_S2] = 10 ** (self.level - log_decay(math.hypot(apart_km, DEPTH_KM)))
                rows[:, PD_CM], rows[:, PD_SHORT_CM] = rows[:, PA_CM_S2] / 500, rows[:, PA_CM_S2] / 1000
                yield onset_ns + to_ns(0.3), Pick(name, onset_ns, 0.02, NOISE_CM_S2, (1e-6,) * 4 + (0.01, 0.0))
                yield onset_ns + to_ns(0.3), PWindowUpdate(name, onset_ns, 0, rows[: steps(0.3)])
                yield onset_ns + to_ns(0.3), PickVerdict(name, onset_ns, False)
                yield onset_ns + to_ns(2.0), PWindowUpdate(name, onset_ns, steps(0.3), rows[steps(0.3) : steps(2.0)])


def p_s(apart_km):
    return float(TIMES.p_s(np.array([float(apart_km)]), DEPTH_KM)[0])


def play(inventory, quakes, seconds, tick_s=0.25, **settings):
    """The messages of each event, in the order in which the events began."""
    stage, tick_ns = NetworkStage(inventory, EngineSettings(**settings), GLOBAL, "replay"), to_ns(tick_s)
    due, events = defaultdict(list), defaultdict(list)
    for quake in quakes:
        for time_ns, observation in quake.observations(inventory):
            due[-((START_NS - time_ns) // tick_ns)].append(observation)
    verticals = [channel.channel_id for channel in inventory.channels if channel.vertical]
    for tick in range(round(seconds / tick_s)):
        now_ns = START_NS + tick * tick_ns
        if now_ns % (SECOND_NS // 4) < tick_ns:
            stage.receive(
                [ChannelStatus(name, START_NS - 99 * SECOND_NS, now_ns, NOISE_CM_S2) for name in verticals], now_ns
            )
        stage.receive(due[tick], now_ns)
        for message in stage.advance(now_ns):
            events[message.event_id].append(message)
    return list(events.values())
