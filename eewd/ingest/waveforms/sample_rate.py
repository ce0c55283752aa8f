"""The true sample rate of a sensor that does not keep the one it declares, from its time stamps."""

import math

from eewd.core.times import SECOND_NS

MOST_RATE_ERROR = 0.08  # beyond this, the stamps show gaps and not a rate
_LEAST_RATE_CHANGE = 0.001
# How many times the stamps' scatter the drift must be. One gap is as large as the scatter that it makes, and a few
# steps show little of the scatter that there is.
_MARGIN, _MARGIN_OF_FEW_STEPS, _FEW_STEPS = 1.25, 8.0, 4


class RateEstimator:
    """Believes the stamps once they have drifted further than they scatter. The rate outlasts a gap."""

    def __init__(self, declared_hz: float) -> None:
        self.declared_hz = self.rate_hz = declared_hz
        self.restart(0)

    def restart(self, stamp_ns: int) -> None:
        """At the first stamp, and the first after a gap."""
        self._first_ns = self._latest_ns = stamp_ns
        self._samples = self._steps = 0
        self._shortest_period_ns, self._longest_period_ns = math.inf, -math.inf

    def advance(self, stamp_ns: int, sample_count: int, resolution_ns: int = 0) -> None:
        """`sample_count` samples lie between the stamp before and this one."""
        period_ns = (stamp_ns - self._latest_ns) / sample_count
        self._shortest_period_ns = min(self._shortest_period_ns, period_ns)
        self._longest_period_ns = max(self._longest_period_ns, period_ns)
        self._latest_ns, self._samples, self._steps = stamp_ns, self._samples + sample_count, self._steps + 1
        span_ns = stamp_ns - self._first_ns
        if self._steps < 2 or span_ns <= 0:
            return
        measured_hz = self._samples * SECOND_NS / span_ns
        if abs(measured_hz / self.rate_hz - 1) < _LEAST_RATE_CHANGE:
            return
        scatter_ns = max(resolution_ns, (self._longest_period_ns - self._shortest_period_ns) * sample_count)
        drift_ns = span_ns * max(abs(measured_hz / rate_hz - 1) for rate_hz in (self.declared_hz, self.rate_hz))
        margin = _MARGIN_OF_FEW_STEPS if self._steps <= _FEW_STEPS else _MARGIN
        if drift_ns > margin * scatter_ns and abs(measured_hz / self.declared_hz - 1) <= MOST_RATE_ERROR:
            self.rate_hz = measured_hz
