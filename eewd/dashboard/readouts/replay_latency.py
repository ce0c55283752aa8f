"""Each station's latency in a replay, which has no links to measure it on."""

import numpy as np

from eewd.core.times import SECOND_NS
from eewd.engine import Engine


class ReplayLatency:
    """When a station's data move on, the first of the new samples has waited since they last ended."""

    def __init__(self, engine: Engine) -> None:
        self._stations = engine.network.stations
        self._since_ns, self._until_ns = self._stations.since_ns.copy(), self._stations.until_ns.copy()
        self._latencies_s = np.full(len(self._until_ns), np.nan)

    def observe(self, now_ns: int) -> None:
        since_ns, until_ns = self._stations.since_ns.copy(), self._stations.until_ns.copy()
        unbroken = (until_ns > self._until_ns) & (self._until_ns > 0) & (since_ns == self._since_ns)
        self._latencies_s[unbroken] = (now_ns - self._until_ns[unbroken]) / SECOND_NS
        self._since_ns, self._until_ns = since_ns, until_ns

    def by_station(self) -> dict[str, float]:
        (rows,) = np.isfinite(self._latencies_s).nonzero()
        return {self._stations.names[row]: round(self._latencies_s.item(row), 1) for row in rows.tolist()}
