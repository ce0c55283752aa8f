"""The topic names, and what a message puts on each."""

from urllib.parse import quote

from eewd.core.messages import EventMessage, Mode, OnsiteMessage
from eewd.formats.cap import to_cap
from eewd.formats.quakeml import to_quakeml


class Topics:
    def __init__(self, prefix: str, mode: Mode) -> None:
        self.mode = mode
        # Beside the live prefix and not under it, so that a subscriber to `eewd/#` never gets a rehearsal.
        self._prefix = prefix if mode == "live" else f"{prefix}-{mode}"
        self.alerts = f"{self._prefix}/alerts"
        self.any_event = f"{self._prefix}/events/+"
        self.any_onsite = f"{self._prefix}/onsite/+"
        self.cap = f"{self._prefix}/cap"
        self.quakeml = f"{self._prefix}/quakeml"
        self.status = f"{self._prefix}/status"
        self.waveforms = f"{self._prefix}/waveforms/#"

    def event(self, event_id: str) -> str:
        return f"{self._prefix}/events/{event_id}"

    def onsite(self, station: str, *, for_cluster: bool = False) -> str:
        # A +, # or / in a station's name would be a wildcard or a level. NATS 2.9 hangs up on a dot.
        level = quote(station, safe="")
        return f"{self._prefix}/onsite/{level.replace('.', '%2E') if for_cluster else level}"

    def stage_status(self, stage: str) -> str:
        return f"{self._prefix}/stages/{stage}/status"

    def pulse(self, stage: str) -> str:
        return f"{self._prefix}/stages/{stage}/pulse"

    def observations(self, stage: str, path: int) -> str:
        """A topic for each node, or a cluster would hand every node's copy to every other."""
        return f"{self._prefix}/stages/{stage}/observations/{path + 1}"

    def of(self, message: EventMessage) -> list[str]:
        """Where a message goes, the most urgent first."""
        return [self.alerts, self.event(message.event_id)] if message.alert else [self.event(message.event_id)]


def payloads(
    message: EventMessage | OnsiteMessage, topics: Topics, previous: EventMessage | None
) -> list[tuple[str, bytes]]:
    """Each topic with its payload, the most urgent first. `previous` is the event's last message, if there was one."""
    payload = message.to_json().encode()
    if isinstance(message, OnsiteMessage):
        return [(topics.onsite(message.station), payload)]
    return [(topic, payload) for topic in topics.of(message)] + documents(message, topics, previous)


def documents(message: EventMessage, topics: Topics, previous: EventMessage | None) -> list[tuple[str, bytes]]:
    """The XML alone."""
    superseded = previous if previous and previous.alert else None
    found = []
    if message.alert and (superseded or message.status != "cancel"):
        found.append((topics.cap, to_cap(message, superseded)))
    if message.status == "final":
        found.append((topics.quakeml, to_quakeml(message)))
    return found
