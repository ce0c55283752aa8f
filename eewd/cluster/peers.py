"""What a network stage knows of the other stages, from their heartbeats."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress

import aiomqtt
from pydantic import ValidationError

from eewd.config.model import Mqtt
from eewd.core.messages import StatusMessage
from eewd.core.times import SECOND_NS, from_datetime
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.mqtt.topics import Topics
from eewd.service.monitoring.snapshot import PartSnapshot, Problem, of_broker_links

OVERDUE_S = 15.0


class Peers:
    def __init__(self, broker: Mqtt, topics: Topics, others: Iterable[str], now_ns: Callable[[], int]) -> None:
        self._link = BrokerLink(broker, subscriptions=(topics.stage_status("+"),), queue_type=straight_to(self._hear))
        self._names, self._now_ns = {topics.stage_status(name): name for name in others}, now_ns
        self._heard: dict[str, tuple[float, StatusMessage]] = {}

    async def run(self) -> None:
        await self._link.run(until_lost)

    def snapshot(self) -> PartSnapshot:
        link = of_broker_links("heartbeats", [self._link])
        problems = [*link.problems, *(Problem(f"stage {name}", text) for name, text in self._troubles().items())]
        return PartSnapshot(problems, link.links, suspect_stations=self._suspect_stations())

    def _troubles(self) -> dict[str, str]:
        """By stage."""
        current, troubles = self._current(), {}
        for name in self._names.values():
            if (status := current.get(name)) is None:
                troubles[name] = f"Stage {name} sends no heartbeat."
            elif status.state == "offline" or (status.state != "ok" and name.startswith("station")):
                troubles[name] = f"Stage {name} is {status.state}. {' '.join(status.problems)}"
            elif status.state == "down":  # without its problems, which quote this stage's
                troubles[name] = f"Stage {name} could not alert."
        return troubles

    def _suspect_stations(self) -> dict[str, str]:
        """Only a station stage sees a clock that is ahead."""
        statuses = (status for name, status in self._current().items() if name.startswith("station"))
        return {station: why for status in statuses for station, why in status.suspect_stations.items()}

    def _current(self) -> dict[str, StatusMessage]:
        oldest_s = time.monotonic() - OVERDUE_S
        return {
            name: status
            for name, (heard_s, status) in self._heard.items()
            if heard_s > oldest_s or status.state == "offline"
        }

    def _hear(self, received: aiomqtt.Message) -> None:
        if name := self._names.get(received.topic.value):
            with suppress(ValidationError):
                status = StatusMessage.model_validate_json(received.payload)
                kept_ns = self._now_ns() - from_datetime(status.sent) if received.retain and status.sent else 0
                self._heard[name] = time.monotonic() - max(kept_ns, 0) / SECOND_NS, status
