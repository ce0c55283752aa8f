"""What a page says of the recording that it shows."""

from pathlib import Path

from pydantic import BaseModel

from eewd.ingest.metadata.catalogue import Quake

_FILE_NAME = "rehearsal.json"


class Caption(BaseModel):
    title: str = ""
    synthetic: bool = False
    credit: str = ""
    catalogue: list[Quake] = []

    def leave_in(self, state_dir: Path) -> None:
        """For the daemon that rehearses there, which otherwise knows nothing of recordings."""
        (state_dir / _FILE_NAME).write_text(self.model_dump_json(), "utf-8")


def caption_in(state_dir: Path) -> Caption:
    try:
        return Caption.model_validate_json((state_dir / _FILE_NAME).read_bytes())
    except (OSError, ValueError):
        return Caption()
