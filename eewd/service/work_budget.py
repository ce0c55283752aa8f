"""How much of the engine's time each MQTT sender may take. One that floods is refused unread, and its neighbours go on.

An account is in seconds of CPU time. It earns more for each station that the sender has been seen to carry.
"""

from dataclasses import dataclass, field

BASE_SHARE, STATION_SHARE = 0.03, 0.005  # of a core; a station needs about 0.0003, or 0.003 in 0.1 s packets
SAVED_S = 20.0  # of earnings can be saved up, for the burst that follows an outage
MESSAGE_S, BYTE_S = 50e-6, 0.1e-6  # what any message is charged, read or not
SMALL_BYTES = 10_000  # a new sender's first message is always read if it is no larger
MAX_SENDERS = 50_000


@dataclass(slots=True)
class _Account:
    at_s: float
    balance_s: float = BASE_SHARE * SAVED_S
    stations: set[str] = field(default_factory=set)

    def settle(self, now_s: float, cost_s: float) -> None:
        share = BASE_SHARE + STATION_SHARE * len(self.stations)
        most_s, earned_s = share * SAVED_S, share * (now_s - self.at_s)
        # A debt is bounded, so that a sender that has calmed down is heard again within seconds.
        self.balance_s, self.at_s = max(min(self.balance_s + earned_s, most_s) - cost_s, -most_s / 4), now_s


class WorkBudget:
    def __init__(self) -> None:
        self._accounts: dict[int, _Account] = {}  # by hash, as a topic may be 64 kB long
        self._newcomers = _Account(
            0.0
        )  # pays for senders' large first messages, or new names would get round the limit

    def admits(self, sender: str, size_bytes: int, now_s: float) -> bool:
        """Once for each message, as it arrives. A refused one is charged too, so a flood gets nothing through."""
        if (account := self._accounts.get(hash(sender))) is None:
            if size_bytes > SMALL_BYTES:
                self._newcomers.settle(now_s, size_bytes * BYTE_S)
                if self._newcomers.balance_s < 0:
                    return False
            if len(self._accounts) >= MAX_SENDERS:
                self._accounts = {key: each for key, each in self._accounts.items() if each.stations}
                self._accounts = self._accounts if len(self._accounts) < MAX_SENDERS else {}
            account = self._accounts[hash(sender)] = _Account(now_s)
        account.settle(now_s, MESSAGE_S + size_bytes * BYTE_S)
        return account.balance_s > 0

    def is_solvent(self, sender: str) -> bool:
        account = self._accounts.get(hash(sender))
        return account is None or account.balance_s > 0

    def charge(self, sender: str, stations: set[str], cost_s: float) -> None:
        """For a message that has been worked on, and held data of these stations."""
        if account := self._accounts.get(hash(sender)):
            account.balance_s += STATION_SHARE * SAVED_S * len(stations - account.stations)
            account.stations |= stations
            account.settle(account.at_s, cost_s)
