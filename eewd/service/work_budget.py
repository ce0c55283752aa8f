"""How much of the engine's time each MQTT sender may take. One that floods is refused unread, and the others go on.

An account is in seconds of CPU time. It earns more for each channel that the sender has been seen to carry.
"""

import math
from dataclasses import dataclass, field

BASE_SHARE, CHANNEL_SHARE = 0.03, 0.005  # of a core; a channel needs about 0.0001, or 0.001 in 0.1 s packets
MAX_NEWCOMERS_SHARE = 0.2
SAVED_S = 20.0  # of earnings can be saved up, for the burst that follows an outage
MESSAGE_S, BYTE_S = 50e-6, 0.1e-6  # what any message is charged, read or not
MAX_SENDERS = 50_000


@dataclass(slots=True)
class _Account:
    at_s: float
    max_share: float = math.inf
    balance_s: float = BASE_SHARE * SAVED_S
    channel_ids: set[str] = field(default_factory=set)
    is_new: bool = False

    def settle(self, now_s: float, cost_s: float) -> None:
        share = min(BASE_SHARE + CHANNEL_SHARE * len(self.channel_ids), self.max_share)
        most_s, earned_s = share * SAVED_S, share * (now_s - self.at_s)
        # A debt is bounded, so that a sender that has calmed down is heard again within seconds.
        self.balance_s, self.at_s = max(min(self.balance_s + earned_s, most_s) - cost_s, -most_s / 4), now_s

    def pay(self, channel_ids: set[str], cost_s: float) -> None:
        self.balance_s += CHANNEL_SHARE * SAVED_S * len(channel_ids - self.channel_ids)
        self.channel_ids |= channel_ids
        self.settle(self.at_s, cost_s)


class WorkBudget:
    def __init__(self) -> None:
        self._accounts: dict[int, _Account] = {}  # by hash, as a topic may be 64 kB long
        # Pays for each sender's first message too, or a new name for each message would get round the limit.
        self._newcomers = _Account(0.0, MAX_NEWCOMERS_SHARE)

    def admits(self, sender: str, size_bytes: int, now_s: float, *, configured: bool = False) -> bool:
        """Once for each message, as it arrives. A refused one is charged too, so a flood gets nothing through."""
        cost_s = MESSAGE_S + size_bytes * BYTE_S
        if (account := self._accounts.get(hash(sender))) is None:
            if not configured:
                self._newcomers.settle(now_s, 0.0)
                if self._newcomers.balance_s < cost_s:
                    return False
                self._newcomers.settle(now_s, cost_s)
            if len(self._accounts) >= MAX_SENDERS:
                self._accounts.clear()
            account = self._accounts[hash(sender)] = _Account(now_s, is_new=not configured)
        account.settle(now_s, cost_s)
        return account.balance_s > 0

    def is_solvent(self, sender: str) -> bool:
        account = self._accounts.get(hash(sender))
        return account is None or account.balance_s > 0

    def charge(self, sender: str, channel_ids: set[str], cost_s: float) -> None:
        """For a message that has been worked on, and held data of these channels."""
        if account := self._accounts.get(hash(sender)):
            account.pay(channel_ids, cost_s)
            if account.is_new:
                account.is_new = False
                self._newcomers.pay(channel_ids, cost_s)
