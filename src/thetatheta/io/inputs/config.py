"""Read and check the configuration, before any work starts."""

import difflib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from thetatheta.core.arguments import plain
from thetatheta.core.errors import InputError
from thetatheta.core.settings import CURVATURE_METHODS, Settings
from thetatheta.io.text import read_text

# A hyphen between two numbers parts them, and is no sign.
_NUMBER = r"(?>(?:(?<![\d.])-)?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
_BETWEEN = r"(?:[][()\s,;:–-]|to)*?"


def workflow_home() -> Path:
    """Return the folder with the Snakefile: inside the package, or else the checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "_bundled" if (package / "_bundled").is_dir() else package.parents[1]


class _StrictLoader(yaml.SafeLoader):
    """Refuses a key that appears twice. YAML forbids that, but PyYAML lets the last win."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
        for index, key in enumerate(keys):
            if key.value in [earlier.value for earlier in keys[:index]]:
                line = key.start_mark.line + 1
                raise yaml.YAMLError(f"On line {line}, '{key.value}' appears twice; merge the two.")
        return super().construct_mapping(node, deep)


def read_config(path: Path) -> dict[str, Any]:
    """Return the mapping in a YAML file, without checking its keys."""
    try:
        config = yaml.load(read_text(path), _StrictLoader)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML. {' '.join(str(error).split())}") from error
    if not isinstance(config, dict | None):
        raise InputError(f"{path}: expected lines of the form 'key: value'.")
    return config or {}


def parse_settings(config: Mapping[str, Any], origin: str = "configuration") -> Settings:
    """Check ``config`` against the schema and fill in the defaults. Errors name ``origin``."""
    from jsonschema import Draft202012Validator

    schema = _schema()
    problems: list[str] = []
    # A run's own config.yaml also says what it was made with, which sets nothing.
    config = {key: value for key, value in config.items() if key != "made_with"}
    config = _as_meant(plain(config), schema, "", problems, list(_key_paths(schema)))
    for error in Draft202012Validator(schema).iter_errors(config):
        problems.append(f"{'.'.join(map(str, error.absolute_path))}: {error.message}")
    try:
        if problems:
            raise InputError("; ".join(problems))
        return settings_from(config)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from error


@cache
def _schema() -> dict[str, Any]:
    """Return the configuration's JSON schema."""
    schema = read_config(workflow_home() / "workflow/schemas/config.schema.yaml")
    schema["properties"]["curvature"]["properties"]["method"] = {"enum": list(CURVATURE_METHODS)}
    return schema


def settings_from(config: Mapping[str, Any]) -> Settings:
    """Build the settings from a configuration that is known to be valid."""
    values = dict(config)
    for field in fields(Settings):
        if is_dataclass(field.default) and field.name in values:
            values[field.name] = type(field.default)(**values[field.name])  # type: ignore[misc]
    return Settings(**values)


def _as_meant(
    value: Any, schema: dict[str, Any], path: str, problems: list[str], known: list[str]
) -> Any:
    """Mend what YAML reads otherwise than people mean it, and report unknown keys."""
    types = schema.get("type", [])
    if types == "object" and isinstance(value, Mapping | None):
        mended = {}
        for key, item in (value or {}).items():
            if key in schema["properties"]:
                mended[key] = _as_meant(
                    item, schema["properties"][key], f"{path}{key}.", problems, known
                )
            else:
                problems.append(_unknown_key(path, str(key), known))
        return mended
    if schema.get("format") == "ranges":
        return _ranges(value)
    if types == "array":
        items = value if isinstance(value, list) else [] if value is None else [value]
        return [_as_meant(item, schema["items"], path, problems, known) for item in items]
    if path == "read.axes." and value:
        return ",".join(value if isinstance(value, list) else str(value).replace(",", " ").split())
    nullable = "null" in types or None in schema.get("enum", [])
    if nullable and (str(value).lower() == "none" or (value is False and "boolean" not in types)):
        return None
    # YAML takes 1e-3 for text, and `snakemake --config` gives every nested value as text.
    if isinstance(value, str) and "string" not in types:
        with suppress(ValueError):
            return int(value) if "integer" in types else float(value)
        return {"true": True, "false": False}.get(value.lower(), value)
    if "integer" in types and isinstance(value, float) and value.is_integer():
        return int(value)
    if "string" in types and type(value) is int:
        return str(value)
    return value


def _ranges(value: Any) -> Any:
    """Return ranges as a list of [from, to], however they were written.

    One bare pair will do, and so will text such as "1200-1210; 1300-1310" from a sheet. Anything
    else is returned as it is, for the schema to refuse.
    """
    if isinstance(value, str):
        if not re.fullmatch(rf"{_BETWEEN}(?:{_NUMBER}{_BETWEEN})*", value):
            return value
        numbers = [float(number) for number in re.findall(_NUMBER, value)]
        return [numbers[index : index + 2] for index in range(0, len(numbers), 2)]
    if not isinstance(value, list | tuple):
        return [] if value is None else value
    if len(value) == 2 and all(re.fullmatch(_NUMBER, str(item)) for item in value):
        value = [value]
    ranges = []
    for item in value:
        text = " ".join(map(str, item)) if isinstance(item, list | tuple) else str(item)
        parsed = _ranges(text)
        ranges += parsed if isinstance(parsed, list) and len(parsed) == 1 else [item]
    return ranges


def _key_paths(schema: dict[str, Any]) -> list[str]:
    """Return every key of a schema, with dots between the levels."""
    return [
        path
        for key, inner in schema.get("properties", {}).items()
        for path in [key, *(f"{key}.{rest}" for rest in _key_paths(inner))]
    ]


def _unknown_key(path: str, key: str, known: list[str]) -> str:
    """Return the message for an unknown key, with the one that was probably meant."""
    misplaced = [name for name in known if name.rpartition(".")[2] == key]
    close = misplaced or difflib.get_close_matches(path + key, known, n=1, cutoff=0.7)
    return f"unknown key '{path}{key}'" + (f" (did you mean '{close[0]}'?)" if close else "")
