"""Print the oldest version of each dependency that pyproject.toml allows, as constraints for pip: `make floors`."""

import re
import tomllib
from pathlib import Path


def floors():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    return dict(re.match(r"([\w.-]+)>=([\d.]+)", each).groups() for each in project["dependencies"])


if __name__ == "__main__":
    for name, version in floors().items():
        print(f"{name}=={version}")  # noqa: T201
