"""The limits on what comes in, and the error for what is past them."""

from typing import Literal

from eewd.core.times import SECOND_NS

MAX_PAYLOAD_BYTES = 1 << 20  # an MQTT message, or a SeedLink reply to INFO
MAX_RECORD_BYTES = 1 << 16
MAX_JSON_BYTES = 1 << 18
MAX_JSON_DEPTH = 8
MAX_SAMPLES = 1 << 17  # of a record
MAX_COUNTS = 1e15  # its square must stay finite in float32
MAX_CHANNELS = 500_000
EARLIEST_NS = -70 * 365 * 86_400 * SECOND_NS  # 1900
LATEST_NS = 280 * 365 * 86_400 * SECOND_NS  # 2249: 64 bits of nanoseconds end in 2262

Reason = Literal[
    "too_large",
    "malformed",
    "corrupt",
    "bad_id",
    "bad_rate",
    "bad_time",
    "bad_samples",
    "unknown_device",
    "unrequested",
    "wrong_topic",
]


class Refused(Exception):
    """Input that is dropped and counted. `reason` is a metric label; the text is for the log."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
