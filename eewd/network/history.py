"""How large an event has looked over time."""

from array import array
from bisect import bisect


class History:
    """A level is log peak acceleration, with its decay over distance taken out."""

    def __init__(self) -> None:
        self.times_ns, self.magnitudes, self.levels = array("q"), array("d"), array("d")

    def __len__(self) -> int:
        return len(self.times_ns)

    def add(self, time_ns: int, magnitude: float, level: float) -> None:
        self.times_ns.append(time_ns)
        self.magnitudes.append(magnitude)
        self.levels.append(level)

    def magnitude_at(self, time_ns: int) -> float:
        return self.magnitudes[self._index(time_ns)]

    def level_at(self, time_ns: int) -> float:
        return self.levels[self._index(time_ns)]

    def _index(self, time_ns: int) -> int:
        """The last entry up to a time, or the first."""
        return max(bisect(self.times_ns, time_ns) - 1, 0)
