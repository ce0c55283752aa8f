"""What users see of an eewd, as plain data. The same functions described the release, so they import none of it."""

import json
import re
from contextlib import closing
from dataclasses import asdict
from http.client import HTTPConnection
from xml.etree import ElementTree

import click
import numpy as np
from prometheus_client.parser import text_string_to_metric_families


def parameters(main):
    """Click's, by command and then by flag or by the argument's position."""
    context = click.Context(main)
    commands = {"": main} | {name: main.get_command(context, name) for name in main.list_commands(context)}
    found = {}
    for name, command in commands.items():
        params = command.get_params(context)
        arguments = [each for each in params if isinstance(each, click.Argument)]
        found[name] = {flag: each for each in params if each not in arguments for flag in each.opts}
        found[name] |= {f"argument {number}": each for number, each in enumerate(arguments, 1)}
    return found


def usage(parameter):
    info = parameter.to_info_dict()
    return as_json({key: info.get(key) for key in ("nargs", "multiple", "is_flag", "required", "default")})


def fetch(port, route):
    """The status, the media type and the body."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", route)
        response = connection.getresponse()
        return response.status, response.headers.get_content_type(), response.read().decode()


def metric_series(port):
    """Each with its type, its labels' names, and the values of the labels that rules select by."""
    found = set()
    for family in text_string_to_metric_families(fetch(port, "/metrics")[2]):
        for sample in family.samples:
            labels = [f"{k}={v}" if k in ("link", "reason") else k for k, v in sorted(sample.labels.items())]
            if not sample.name.endswith("_created"):  # the client library's own addition
                found.add(f"{family.type} {sample.name}{{{','.join(labels)}}}")
    return found


def topic_form(topic):
    return re.sub("^(eewd/(events|onsite))/[^/]+$", r"\1/+", topic)


def published_fields(heard):
    """For each topic, the paths of all that its JSON or XML held."""
    found = {}
    for message in heard:
        if "/stages/" in message.topic or "/waveforms/" in message.topic or not message.topic.startswith("eewd/"):
            continue
        is_xml = message.payload.startswith(b"<")
        paths = _xml_paths(ElementTree.fromstring(message.payload)) if is_xml else _paths(json.loads(message.payload))
        found.setdefault(topic_form(message.topic), set()).update(paths)
    return found


def _paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}/{key}"
            yield from _paths(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, path)


def _xml_paths(element, path=""):
    name = element.tag.rpartition("}")[2]
    path += f"/{name}={element.text}" if name == "valueName" else f"/{name}"
    yield path
    for child in element:
        yield from _xml_paths(child, path)


def observation_summary(observation):
    """A table of measurements is cut to its length and its last row."""
    fields = asdict(observation)
    if (rows := fields.pop("rows", None)) is not None:
        fields |= {"row_count": len(rows), "last_row": np.asarray(rows[-1]).tolist()}
    return as_json(fields)


def as_json(value):
    return json.loads(json.dumps(value, default=str))
