import pytest

from tests.support.fixtures import broker, client, gate, quake, start_daemon  # noqa: F401
from tests.support.records import shared_folder


@pytest.fixture(autouse=True)
def runtime_directory(tmp_path_factory, monkeypatch):
    """Or open events are noted in /dev/shm, and stay there."""
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path_factory.mktemp("run")))


@pytest.fixture(scope="session")
def shared():
    return shared_folder()
