"""event.json: what is known of a recording's earthquake. The engine never reads it."""

import json
from dataclasses import asdict, dataclass

from eewd.core.times import iso, to_datetime
from eewd.ingest.refusal import EARLIEST_NS, LATEST_NS

_FORMAT = 1


@dataclass(frozen=True)
class CatalogueEntry:
    time_ns: int
    latitude: float
    longitude: float
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None

    def is_possible(self) -> bool:
        return (
            EARLIEST_NS < self.time_ns < LATEST_NS
            and abs(self.latitude) <= 90
            and -180 <= self.longitude <= 360
            and -10 <= (self.depth_km or 0) <= 800
            and -4 <= (self.magnitude or 0) <= 10
        )


def event_json(name: str, entry: CatalogueEntry, *, credit: str, notes: str, **more: object) -> bytes:
    origin = asdict(entry)
    fields = {
        "format": _FORMAT,
        "id": name,
        "kind": "earthquake",
        "time": iso(to_datetime(origin.pop("time_ns"))),
        **origin,
        "credit": credit,
        "notes": notes,
        **more,
    }
    return json.dumps(fields, indent=2, allow_nan=False).encode() + b"\n"
