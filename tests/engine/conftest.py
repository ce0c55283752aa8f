import pytest

from tests.engine.rig import grid, recorded, run, simulated
from tests.engine.twins import TWINS, twin
from tests.support.records import shared_folder


@pytest.fixture(scope="session")
def recording():
    """Loads a case by name: a simulated twin, or a real recording, which skips the test where it is absent."""
    return lambda name: twin(name) if name in TWINS else recorded(shared_folder() / "recordings" / name)


@pytest.fixture(scope="session", params=["2019-ridgecrest-m7.1", "simulated-main-shock"], ids=["real", "simulated"])
def main_shock(recording, request):
    return recording(request.param).between(-30, 50)


@pytest.fixture(scope="session")
def sound_run(main_shock):
    return run(main_shock)


@pytest.fixture(scope="session")
def sound_alert(sound_run):
    return sound_run.alert


@pytest.fixture(scope="session")
def network():
    return grid(5, 5, 18)


@pytest.fixture(scope="session")
def calm(network):
    return simulated(network, -1.0)
