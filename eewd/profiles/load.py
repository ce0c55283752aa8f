"""Profiles from their names or files. A profile holds only what differs from its `base`."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from eewd.core.errors import InputError
from eewd.core.text import read_text
from eewd.profiles.model import FORMAT, Profile

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def load_profile(name_or_path: str, base: Path) -> Profile:
    """`base` is the folder that a relative path starts from."""
    path = BUILT_IN.get(name_or_path.strip().lower(), base / name_or_path)
    if not path.is_file():
        close = difflib.get_close_matches(name_or_path, BUILT_IN, n=1)
        cure = f'Did you mean "{close[0]}"?' if close else f"Give a profile file, or one of: {', '.join(BUILT_IN)}."
        raise InputError(f'There is no profile named "{name_or_path}", and no file {path}. {cure}')
    try:
        return Profile.model_validate(_read(path))
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path}: {key}: {fault['msg']}. docs/analysis/profiles.md lists a profile's keys.") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    if table.get("format") != FORMAT:
        raise InputError(
            f"{path} has format = {table.get('format')!r}, and this eewd reads {FORMAT}. "
            f"Begin a profile of your own with `format = {FORMAT}`; for one from a newer eewd, upgrade."
        )
    if path == BUILT_IN["global"]:
        return table
    parent = str(table.pop("base", "global"))
    if parent not in BUILT_IN:
        raise InputError(f'{path}: base = "{parent}" is no built-in profile. Use one of: {", ".join(BUILT_IN)}.')
    return _overlay(_read(BUILT_IN[parent]), table)


def _overlay(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    return under | {
        key: _overlay(under[key], value) if isinstance(value, dict) and isinstance(under.get(key), dict) else value
        for key, value in over.items()
    }
