import os
from pathlib import Path

import pytest

from tests.support.fixtures import broker, client, gate, quake, start_daemon  # noqa: F401


@pytest.fixture(autouse=True)
def runtime_directory(tmp_path_factory, monkeypatch):
    """Or open events are noted in /dev/shm, and stay there."""
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path_factory.mktemp("run")))


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's recordings, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"CI must run the tests on real recordings, and {folder} does not hold them")
        pytest.skip(f"needs the real recordings in {folder}, which are not ours to ship")
    return folder
