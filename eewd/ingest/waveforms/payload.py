"""Waveform messages of either format."""

import re

from eewd.core.inventory import Inventory
from eewd.core.packet import Packet
from eewd.ingest.waveforms.miniseed import decode_miniseed
from eewd.ingest.waveforms.openeew import OpenEewDecoder
from eewd.ingest.waveforms.openeew_device import FIRMWARE_RATES_HZ

# miniSEED begins with a sequence number or with MS, never with these.
_JSON_OPENING = re.compile(rb'(\xef\xbb\xbf)?\s{0,64}[{\["]')


class PayloadDecoder:
    def __init__(self, inventory: Inventory, firmware_rate_hz: float = FIRMWARE_RATES_HZ[0]) -> None:
        self._openeew = OpenEewDecoder(inventory, firmware_rate_hz)

    def decode(self, payload: bytes, topic: str, received_ns: int) -> list[Packet]:
        """Tells the format from the content, whatever the topic. Raises Refused and nothing else."""
        if _JSON_OPENING.match(payload):
            return self._openeew.decode(payload, topic, received_ns)
        return decode_miniseed(payload)
