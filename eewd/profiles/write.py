"""A profile as TOML, complete in itself, so that a change to the built-in ones never changes it."""

import json

import tomli_w

from eewd.profiles.model import Profile


def to_toml(profile: Profile) -> str:
    """To four figures, which is more than a fit supports."""
    return tomli_w.dumps(json.loads(profile.model_dump_json(), parse_float=lambda text: float(f"{float(text):.4g}")))
