"""The JSON Schema of every message."""

import json

from pydantic import TypeAdapter

from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage, StatusMessage


def schema_text() -> str:
    schema = TypeAdapter(EventMessage | OnsiteMessage | SiteMessage | StatusMessage).json_schema(mode="serialization")
    for name, model in schema["$defs"].items():
        # A field with a default stays optional, so that older messages validate. These three were always there.
        if name.endswith("Message"):
            model["required"] = list(dict.fromkeys(["schema", "type", "mode", *model["required"]]))
        for field in model["properties"].values():
            field.pop("title", None)
            field.pop("default", None)
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "An eewd message"}
    return json.dumps(header | schema, indent=2, ensure_ascii=False) + "\n"
