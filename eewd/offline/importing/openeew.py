"""Archived OpenEEW messages, decoded as the daemon decodes live ones."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from eewd.core.errors import InputError
from eewd.core.inventory import Inventory
from eewd.core.packet import Packet
from eewd.core.text import read_text
from eewd.ingest.refusal import Refused
from eewd.ingest.waveforms.openeew import OpenEewDecoder

SIGNATURE = r'\A\s*[{\[][\s\S]*"(?:device_id|device_t)"'
_BETWEEN_MESSAGES = re.compile(r"[\s,\[\]]*")  # one a line, one a file, or a list of them


def read(paths: Iterable[Path], inventory: Inventory) -> Iterator[Packet]:
    """All files at once, since archives repeat messages and hold them in the order of their arrival."""
    messages = {key: (where, message) for path in paths for key, where, message in _messages(path)}
    decoder = OpenEewDecoder(inventory)
    for (_, device_id, _), (where, message) in sorted(messages.items(), key=lambda item: item[0][:2]):
        try:
            yield from decoder.decode(json.dumps(message).encode(), "", 0)
        except Refused as refusal:
            if refusal.reason != "unknown_device":
                raise InputError(f"{where}: {refusal}. Mend the message or remove it.") from None
            raise InputError(
                f"{where}: OpenEEW messages carry no position, and device {device_id[:40]!r} has none for that time. "
                "Give --stations a table like this, with a row for each device:\n"
                "  network,station,latitude,longitude,device_id,vertical_axis\n"
                "  XX,OE1,LATITUDE,LONGITUDE,DEVICE_ID,x"
            ) from None


def _messages(path: Path) -> Iterator[tuple[tuple[float, str, str], str, dict[str, Any]]]:
    """Each with its stamp, device and samples, since messages may share a whole second, and its place in the file."""
    text, decoder = read_text(path), json.JSONDecoder()
    line, start, end = 1, 0, 0
    while (between := _BETWEEN_MESSAGES.match(text, end)) and between.end() < len(text):
        line, start = line + text.count("\n", start, between.end()), between.end()
        where = f"{path}, line {line}"
        try:
            message, end = decoder.raw_decode(text, start)
            key = float(message["device_t"]), str(message["device_id"]), str(message.get("x", message.get("traces")))
        except (ValueError, RecursionError, TypeError, KeyError, OverflowError):
            raise InputError(f"{where} is not a JSON message with device_id and device_t. Mend or remove it.") from None
        yield key, where, message
