"""Read the fixtures, and compare them with today's."""

import json
from pathlib import Path

import jsonschema

from tests.support.processes import json_lines

FIXTURES = Path(__file__).parent / "fixtures"
EPICENTRE = (30.0, 103.0)


def released(name):
    text = (FIXTURES / name).read_text("utf-8")
    return json_lines(text) if name.endswith(".jsonl") else json.loads(text)


def validate_as_a_released_subscriber(messages):
    assert messages
    validator = jsonschema.Draft202012Validator(released("messages.schema.json"))
    for message in messages:
        validator.validate(message)


def losses(old, new, path=""):
    """Where `new` lacks or has changed what `old` holds. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{path}/{key} is gone" for key in old if key not in new]
        return gone + [loss for key in old if key in new for loss in losses(old[key], new[key], f"{path}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [loss for index, item in enumerate(old) for loss in losses(item, new[index], f"{path}/{index}")]
    return [] if old == new else [f"{path} was {old!r}, and is {new!r}"]


def schema_fields(schema):
    """By path, the rules for each field of a JSON Schema. Its types are gathered from all its alternatives."""
    fields = {}

    def visit(node, path):
        if "$ref" in node:
            visit(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for option in node.get("anyOf", []) + node.get("oneOf", []):
            visit(option, path)
        if kind := node.get("properties", {}).get("type", {}).get("const"):
            path += kind
        rules = fields.setdefault(path, {"types": set(), "required": False})
        rules["types"] |= {node["type"]} if "type" in node else set()
        rules |= {key: value for key, value in node.items() if key in _RULES}
        for name, child in node.get("properties", {}).items():
            visit(child, f"{path}/{name}")
            fields[f"{path}/{name}"]["required"] = name in node.get("required", ())
        for child in (node.get("items"), node.get("additionalProperties")):
            if isinstance(child, dict):
                visit(child, f"{path}/*")

    visit(schema, "")
    return fields


LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
_RULES = ("enum", "const", "format", "default", *LOWER_LIMITS, *UPPER_LIMITS)
