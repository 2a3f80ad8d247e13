"""Reads a job's options from a TOML or YAML file, and writes those of a run as TOML."""

from __future__ import annotations

import difflib
import json
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from mtcsc._errors import OptionError
from mtcsc._options import OPTIONS, Options
from mtcsc._options.parsers import is_left_out
from mtcsc.pipelines._io.read import READ_OPTIONS
from mtcsc.pipelines._io.write import filesystem

_NAMES = (*OPTIONS, *READ_OPTIONS)
_MOST_BYTES = 1 << 20  # Thousands of columns' options. More is some other file.
_METHOD_OF = {"sensitivity": "trend"}
_METHOD_OF |= dict.fromkeys(["buckets", "threshold", "interval", "factor"], "adaptive")


def read_config(path: str) -> dict[str, Any]:
    """Returns the cleaning and reading options in a file, by their names in Python."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".toml", ".yaml", ".yml"):
        raise OptionError(f"`config` must be a .toml or a .yaml file, not {path}")
    text = _read_text(path)
    try:
        content = _parse_toml(text) if suffix == ".toml" else _parse_yaml(text)
    except (ValueError, RecursionError) as error:
        problem = " ".join(str(error).split())
        raise OptionError(f"{path} is not valid {suffix[1:].upper()}: {problem}") from None
    if not isinstance(content, Mapping):
        raise OptionError(f"{path} must hold options by name, such as max_speed.")
    options = {str(name).replace("-", "_"): value for name, value in content.items()}
    for name in options.keys() - set(_NAMES):
        close = difflib.get_close_matches(name, _NAMES, n=1)
        hint = f"Did you mean {close[0]}?" if close else "Give it as a flag."
        raise OptionError(f"{path} has {name!r}, which is no option of a config file. {hint}")
    return options


def _read_text(path: str) -> str:
    try:
        with filesystem.open_binary(path) as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise OptionError(f"{path} is over 1 MiB, and so no file of options. Check `config`.")
        # As Windows saves it, or PowerShell redirects it.
        is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except OSError as error:
        raise OptionError(f"`config` {path} cannot be read: {error.strerror or error}") from None
    except UnicodeDecodeError:
        raise OptionError(f"{path} is not in UTF-8. Save it so.") from None


def _parse_toml(text: str) -> Any:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib
    return tomllib.loads(text)


def _parse_yaml(text: str) -> Any:
    import yaml

    try:
        # Every scalar as text, as a flag is: YAML's own rules would make a column `no` a boolean.
        return _with_nulls(yaml.load(text, yaml.BaseLoader) or {})
    except yaml.YAMLError as error:
        raise ValueError(str(error)) from None


def _with_nulls(value: Any, depth: int = 0) -> Any:
    if depth > 3:  # An option, a column, and the ends of a range. Aliases can nest without end.
        raise ValueError("it is nested too deeply")
    if isinstance(value, dict):
        return {name: _with_nulls(entry, depth + 1) for name, entry in value.items()}
    if isinstance(value, list):
        return [_with_nulls(entry, depth + 1) for entry in value]
    return {"null": None, "~": None, ".inf": "inf", "-.inf": "-inf"}.get(value, value)


def config_text(
    options: Options, given: Mapping[str, Any], limits: Collection[Mapping[str, Any]]
) -> str:
    """Returns a run's choices as TOML, with which another run makes the same ones."""
    chosen, defaults = options.as_kwargs(), Options().as_kwargs()
    wanted = {
        name: value
        for name, value in chosen.items()
        if name == "method" or value != defaults.get(name)
        if _METHOD_OF.get(name, options.method) == options.method
    }
    # These lose their unit or their parts once parsed.
    for name in ("time", "max_speed", *READ_OPTIONS):
        is_whole = name == "time" and "," not in str(given.get(name))
        if not (is_whole or is_left_out(given.get(name)) or given[name] is False):
            wanted[name] = given[name]
    lines = [f"{name} = {_toml(wanted[name])}" for name in _NAMES if name in wanted]
    return "\n".join([*lines, *_estimates(options, limits)])


def _estimates(options: Options, limits: Collection[Mapping[str, Any]]) -> Iterator[str]:
    groups = zip(options.signals, options.column_groups(), strict=False)
    estimated = {name for name, (_, group) in groups if group.max_speed is None}
    highest = {limit["column"]: limit["highest"] for limit in limits}
    if not (estimated and highest):
        return
    # A limit that was given keeps every digit, and so its effect.
    highest |= {n: float(f"{v:.6g}") for n, v in highest.items() if n is None or n in estimated}
    yield "# The highest limits, per second, that were estimated. Left as a comment, they are"
    yield "# estimated again. Given, they are your word, and rows are repaired on it alone."
    if options.max_speed is not None:
        yield "# To give them, put this line in place of the max_speed above."
    yield f"# max_speed = {_toml(highest.get(None, highest))}"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        entries = (f"{_key(str(k))} = {_toml(v)}" for k, v in value.items() if v is not None)
        return f"{{ {', '.join(entries)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return repr(value)
    # TOML has no null, and its strings are JSON's but for one control character.
    return json.dumps("" if value is None else value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)
