"""Writes both templates' metadata. Run it after changing an option, a setting or metadata.yaml.

A parameter's label, help and pattern follow from its definition, unless metadata.yaml gives them.
"""

import dataclasses
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from mtcsc._options import OPTIONS
from mtcsc._options.parsers import parse_switch
from mtcsc._options.units import parse_duration, parse_number
from mtcsc.pipelines._io.read import READ_OPTIONS
from mtcsc.pipelines._io.schemes import IO_SETTINGS

FOLDER = Path(__file__).parent
PATTERNS: dict[Any, str] = {
    parse_switch: "true|false",
    parse_duration: "([0-9.]+ ?[a-zA-Z]* ?)+",
    parse_number: "[0-9.]+([eE][+-]?[0-9]+)?",
}


def definitions(is_stream: bool) -> Iterator[tuple[str, str, str | None]]:
    """Yields the name, the help and the pattern of each of a command's parameters."""
    yield from ((name, "", None) for name in ("input", "output", "rejected", "output_format"))
    yield "config", "A gs:// file of options, .toml or .yaml. Parameters override it.", "gs://.+"
    for name, option in OPTIONS.items():
        if is_stream or not option.is_for_streams:
            text = re.sub(r"^(?=[a-z]+: )", "for ", option.help.removeprefix("Streams: "))
            yield name, text, PATTERNS.get(option.parse)
    if not is_stream:  # The streaming template reads messages, not files.
        yield from ((name, o.help, PATTERNS.get(o.parse)) for name, o in READ_OPTIONS.items())
    for settings in IO_SETTINGS:
        if is_stream or not settings.is_for_streams:
            for field in dataclasses.fields(settings):
                yield (
                    field.name,
                    field.metadata["help"],
                    "|".join(field.metadata.get("choices", ())),
                )


def metadata(template: str) -> str:
    """Returns the text of the metadata file of "batch" or "stream"."""
    source = yaml.safe_load((FOLDER / "metadata.yaml").read_text())
    own, parameters = source[template], []
    for name, text, pattern in definitions(template == "stream"):
        if name in own.get("left_out", ()):
            continue
        given = source["both"].get(name, {}) | own["parameters"].get(name, {})
        parameter = {
            "name": name,
            "label": given.get("label", name.replace("_", " ").capitalize()),
            "helpText": given.get("help") or f"{text[0].upper()}{text[1:].removesuffix('.')}.",
        }
        if name not in own["required"]:
            parameter["isOptional"] = True
        if pattern := given.get("pattern", pattern):
            parameter["regexes"] = [f"^({pattern})$"]
        parameters.append(parameter)
    text = json.dumps({**own["template"], "parameters": parameters}, indent=2)
    return re.sub(r'\[\n +(".*")\n +\]', r"[\1]", text) + "\n"


if __name__ == "__main__":
    for each in ("batch", "stream"):
        (FOLDER / f"{each}-metadata.json").write_text(metadata(each))
