"""Put what is wrong with a config file into words that name the cure."""

import difflib
import json
import re
import tomllib
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from eewd.config.model import Config
from eewd.config.validators import TIME_CURE

_SYNTAX_CURES = (
    (r"[“”‘’„]", 'Use straight quotes (").'),  # noqa: RUF001
    (r"[\u00a0\u3000\uff01-\uff5e]", "It may hold a full-width or non-breaking character: retype it in plain ASCII."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no commas."),
    (r'=\s*"[^"]*\\', "Write the path with / or in single quotes."),
    (r"=\s*[^\s\"'\[\d]|=\s*\d+\.\d+\.", "Put text in quotes."),
    (r"^[^=\[]*$", "Write `key = value`, or begin a comment with #."),
)


def explain_syntax(error: tomllib.TOMLDecodeError, text: str) -> str:
    lines = text.split("\n")
    place = re.search(r"line (\d+)", str(error))
    line = lines[int(place[1]) - 1 if place else -1].strip()
    cure = next((cure for pattern, cure in _SYNTAX_CURES if line and re.search(pattern, line)), "")
    # The value is not quoted back: it may be a secret.
    key = re.match(r"([\w.-]+)\s*=", line)
    return f"not valid TOML{f' at `{key[1]}`' if key else ''}: {error}. {cure}".strip()


def explain_values(error: ValidationError) -> str:
    return "\n  ".join(_explain(detail) for detail in error.errors())


def _explain(detail: ErrorDetails) -> str:
    names = [part for part in detail["loc"] if isinstance(part, str)]
    key = ".".join(names)
    if detail["type"] == "extra_forbidden":
        return f"unknown key `{key}`. {_suggest(names[-1], '.'.join(names[:-1]))}"
    if detail["type"] == "missing":
        return f"`{key}` is missing. Add it."
    if detail["type"] == "tuple_type" and isinstance(detail["input"], dict):
        return f"write [[{key}]] with double brackets: there may be several."
    if detail["type"].startswith("datetime"):
        return f"`{key}`: {TIME_CURE}."
    if detail["type"] == "model_type":
        return f"`{key}` is a table: write its name in brackets, with its keys on the lines below."
    cause = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    may_be_secret = "password" in key or key in ("push", "push.url_file") or "@" in str(detail["input"])
    if may_be_secret or isinstance(detail["input"], dict | list):
        return f"`{key}`: {cause}."
    return f"`{key}` is {json.dumps(detail['input'], ensure_ascii=False)}: {cause}."


def _suggest(name: str, table: str) -> str:
    tables = {"": Config} | {
        key: model for key, field in Config.model_fields.items() if (model := _table_model(field.annotation))
    }
    here = list(tables[table].model_fields)
    if table and name in Config.model_fields:
        return f"Move `{name}` above the first table: a key below [{table}] belongs to it."
    if homes := [f"[{home}]" for home, model in tables.items() if name in model.model_fields]:
        return f"It belongs under {' or '.join(homes)}."
    if close := difflib.get_close_matches(name, here, n=1):
        return f"Did you mean `{close[0]}`?"
    if close := difflib.get_close_matches(name, Config.model_fields, n=1):
        return f"Did you mean `{close[0]}`, above the first table?"
    return f"The keys here are {', '.join(here)}."


def _table_model(annotation: Any) -> type[BaseModel] | None:
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    return None
