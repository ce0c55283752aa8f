"""Read a config file."""

import json
import logging
import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from eewd.config.mistakes import explain_syntax, explain_values
from eewd.config.model import Config
from eewd.core.errors import InputError
from eewd.core.settings import EngineSettings
from eewd.core.text import NOT_UTF8, UNREADABLE, read_text

log = logging.getLogger(__name__)


def load_config(path: Path | None) -> Config:
    """The file's config, or the defaults where there is no file."""
    if path is None:
        return Config.model_validate({})
    text = read_text(path)
    try:
        table = _lower_keys(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {explain_syntax(error, text)}") from None
    for key, value in table.items():
        if UNREADABLE in json.dumps(value, ensure_ascii=False, default=str):
            raise InputError(f"{path}: `{key}` {NOT_UTF8}.")
    try:
        # Strict, so that `true` is never a magnitude; through JSON, so that lists and text still fill tuples and paths.
        return Config.model_validate_json(json.dumps(table, default=str), strict=True, context=path.absolute().parent)
    except ValidationError as error:
        raise InputError(f"{path}: {explain_values(error)}") from None


def recording_config(folder: Path) -> Config:
    """How a recording asks to be judged, in its own eewd.toml. It may be a stranger's, so no address is taken."""
    if not os.path.isfile(path := folder / "eewd.toml"):
        return load_config(None)
    judging = load_config(path).model_dump(include={*EngineSettings.model_fields, "profile"}, exclude_unset=True)
    log.info("Using the thresholds, sites and profile of %s.", path)
    return Config.model_validate(judging, context=folder.absolute())


def _lower_keys(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if key.lower() in lowered:
            raise InputError(f"{path}: `{key.lower()}` is given twice, in different letter case. Keep one.")
        lowered[key.lower()] = _lower_keys(item, path)
    return lowered
