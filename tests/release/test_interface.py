"""No released flag, config key or message field is gone, or means something else."""

import hashlib
import json
import math

import pytest

from eewd.cli.main import main
from eewd.config.model import Config
from tests.release.interface import parameters, usage
from tests.release.released import FIXTURES, LOWER_LIMITS, UPPER_LIMITS, losses, released, schema_fields
from tests.support.records import ROOT

FLAGS = released("flags.jsonl")


def test_the_fixtures_are_as_the_release_wrote_them():
    digest = hashlib.sha256()
    for path in sorted(path for path in FIXTURES.rglob("*") if path.is_file()):
        digest.update(path.relative_to(FIXTURES).as_posix().encode() + path.read_bytes())
    assert digest.hexdigest() == "853c566a3309c7e67c30545f20a17de8642935c4e5a8a5597d6e3feca617b24d"


@pytest.mark.parametrize("command", sorted({row["command"] for row in FLAGS}))
def test_a_command_takes_what_it_took(command):
    today, rows = parameters(main)[command], {row["flag"]: row for row in FLAGS if row["command"] == command}
    assert rows.keys() - today.keys() == set()
    for flag, row in rows.items():
        old, new = row["usage"], usage(today[flag])
        assert new["required"] <= old["required"], flag
        assert new | {"required": old["required"]} == old, flag
        for text in row["accepts"]:
            today[flag].type.convert(text, today[flag], None)
    assert [flag for flag, parameter in today.items() if parameter.required and flag not in rows] == []


def test_every_config_key_takes_what_it_took_and_has_its_default():
    before, today = schema_fields(released("config.schema.json")), schema_fields(Config.model_json_schema())
    assert before.keys() - today.keys() == set()
    for key, old in before.items():
        new = today[key]
        assert new["types"] >= old["types"], key
        assert new["required"] <= old["required"], key
        assert old["required"] or losses(old.get("default"), new.get("default")) == [], key
        assert "enum" not in new or set(new["enum"]) >= set(old["enum"]), key
        assert all(new.get(limit, -math.inf) <= old.get(limit, -math.inf) for limit in LOWER_LIMITS), key
        assert all(new.get(limit, math.inf) >= old.get(limit, math.inf) for limit in UPPER_LIMITS), key
    added_to_old_tables = [key for key in today.keys() - before.keys() if key.rpartition("/")[0] in before]
    assert [key for key in added_to_old_tables if today[key]["required"]] == []


def test_every_message_field_has_its_type_and_no_list_of_values_has_grown():
    before = schema_fields(released("messages.schema.json"))
    today = schema_fields(json.loads((ROOT / "docs" / "messages.schema.json").read_text("utf-8")))
    assert {"event/rupture/basis", "onsite/intensity/low", "status/state"} <= before.keys()
    assert losses(before, today) == []
