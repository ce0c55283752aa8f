"""The whole engine, fed with miniSEED records."""

from pathlib import Path

from eewd.core.inventory import Inventory
from eewd.core.settings import EngineSettings
from eewd.engine import Engine
from eewd.ingest.waveforms.miniseed import decode_miniseed
from eewd.profiles.load import load_profile


def warm_engine(inventory: Inventory) -> Engine:
    engine = Engine(inventory, EngineSettings(), load_profile("global", Path()), "replay")
    engine.warm_up()
    return engine


class Eewd:
    def __init__(self, inventory: Inventory) -> None:
        self.engine = warm_engine(inventory)

    def take(self, records: list[bytes], now_ns: int) -> None:
        for record in records:
            for packet in decode_miniseed(record):
                self.engine.feed(packet, now_ns)
        self.engine.advance(now_ns)
        if self.engine.drops:
            raise RuntimeError(f"packets were dropped, which would flatter the figures: {self.engine.drops}")
