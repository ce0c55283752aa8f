"""The topic names, and what a message puts on each."""

from urllib.parse import quote

from eewd.core.messages import EventMessage, Mode, OnsiteMessage, SiteMessage
from eewd.formats.evidence import Evidence
from eewd.formats.quakeml import to_quakeml


class Topics:
    def __init__(self, prefix: str, mode: Mode) -> None:
        self.mode = mode
        # Beside the live prefix and not under it, so that a subscriber to `eewd/#` never gets a rehearsal.
        self._prefix = prefix if mode == "live" else f"{prefix}-{mode}"
        self.alerts = f"{self._prefix}/alerts"
        self.any_event = f"{self._prefix}/events/+"
        self.any_onsite = f"{self._prefix}/onsite/+"
        self.any_site = f"{self._prefix}/sites/+"
        self.cap = f"{self._prefix}/cap"
        self.quakeml = f"{self._prefix}/quakeml"
        self.status = f"{self._prefix}/status"
        self.waveforms = f"{self._prefix}/waveforms/#"

    def event(self, event_id: str) -> str:
        return f"{self._prefix}/events/{event_id}"

    def onsite(self, station: str, *, for_cluster: bool = False) -> str:
        return f"{self._prefix}/onsite/{_level(station, for_cluster)}"

    def site(self, name: str, *, for_cluster: bool = False) -> str:
        return f"{self._prefix}/sites/{_level(name, for_cluster)}"

    def waveforms_of(self, sender: str) -> str:
        return f"{self._prefix}/waveforms/{sender}/#"

    def sender_of(self, waveform_topic: str) -> str:
        return waveform_topic.removeprefix(f"{self._prefix}/waveforms/").partition("/")[0]

    def resend(self, stage: str, path: int) -> str:
        return f"{self._prefix}/stages/{stage}/resend/{path + 1}"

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


def _level(name: str, for_cluster: bool) -> str:
    """A +, # or / in a name would be a wildcard or a level. NATS 2.9 hangs up on a dot."""
    level = quote(name, safe="")
    return level.replace(".", "%2E") if for_cluster else level


def payloads(
    message: EventMessage | OnsiteMessage | SiteMessage,
    topics: Topics,
    cap: bytes | None,
    evidence: Evidence | None = None,
) -> list[tuple[str, bytes]]:
    """Each topic with its payload, the most urgent first. `cap` is the message's CAP document, if it has one."""
    payload = message.to_json().encode()
    if isinstance(message, OnsiteMessage):
        return [(topics.onsite(message.station), payload)]
    if isinstance(message, SiteMessage):
        return [(topics.site(message.name), payload)]
    found = [(topic, payload) for topic in topics.of(message)] + ([(topics.cap, cap)] if cap else [])
    return found + ([(topics.quakeml, to_quakeml(message, evidence))] if message.status == "final" else [])
