"""`eewd`, noting for each event message the oldest packet that the decision before it had not seen."""

import atexit
import json
import os
from pathlib import Path

from eewd.cli.main import main
from eewd.core.messages import EventMessage
from eewd.core.packet import Packet
from eewd.engine import Engine

TRACE_FILE = "trace.json"  # rows of event id, sequence and the packet's end


def trace() -> None:
    feed, advance = Engine.feed, Engine.advance
    rows: list[tuple[str, int, int]] = []
    oldest_end_ns = 0

    def traced_feed(engine: Engine, packet: Packet, now_ns: int) -> None:
        nonlocal oldest_end_ns
        oldest_end_ns = oldest_end_ns or packet.end_ns
        feed(engine, packet, now_ns)

    def traced_advance(engine: Engine, now_ns: int) -> list[EventMessage]:
        nonlocal oldest_end_ns
        messages = advance(engine, now_ns)
        if oldest_end_ns:
            rows.extend((message.event_id, message.sequence, oldest_end_ns) for message in messages)
        oldest_end_ns = 0
        return messages

    Engine.feed, Engine.advance = traced_feed, traced_advance  # type: ignore[method-assign, assignment]
    atexit.register(lambda: Path(os.environ["RUNTIME_DIRECTORY"], TRACE_FILE).write_text(json.dumps(rows)))


if __name__ == "__main__":
    trace()
    main()
