"""Writes the pages that follow from the code: config.md, config.schema.json and tables.md. Run by `make docs`."""

import ast
import inspect
import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from benchmarks.in_process import stages
from weldrel.config.load import section_in
from weldrel.config.schema import Config
from weldrel.tables.registry import TABLES
from weldrel.tables.row import COMPUTED, Column, columns_of


def _describe(section: type[BaseModel]) -> None:
    """Gives each field the docstring under it. Pydantic would do so at every start, by parsing the source."""
    for base in reversed(section.__mro__):
        if base.__module__.startswith("weldrel") and base is not Config:
            for field, after in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
                if (
                    isinstance(field, ast.AnnAssign)
                    and isinstance(after, ast.Expr)
                    and field.target.id in section.model_fields
                ):
                    section.model_fields[field.target.id].description = inspect.cleandoc(after.value.value)
    for field in section.model_fields.values():
        if inner := section_in(field.annotation):
            _describe(inner)
    section.model_rebuild(force=True)


_describe(Config)

_NOTICE = "<!-- Written by `make docs` from the code. -->\n"
_CONFIG = """# config.yaml

The example's [config.yaml](../config.yaml) shows most keys in use. `weldrel check` validates a config and names the
line of each mistake. For completion in an editor, point it at [config.schema.json](config.schema.json).

- Stresses are **ranges** in MPa, but for axles, where they are amplitudes. Logarithms are natural.
- Paths start at the config's folder. Names and paths may hold any text.
- Numbers may be written as `2e6`. YAML anchors work. An unknown key, or a key given twice, is an error.
- Save it as UTF-8. UTF-16, CP932, GBK, Big5, CP949 and CP1252 are recognised too; others garble its text.
- The limits are 2 MB, 20 levels of nesting, and 500,000 values once anchors are expanded.
"""
_TABLES = """# Tables

Each is `results/NAME.parquet`, with these units and descriptions in its metadata. Rows have a fixed order and there are
no timestamps, so equal inputs give equal bytes. `weldrel show NAME --csv` prints every digit; a text that a spreadsheet
would run as a formula gets a leading apostrophe there. Later releases may add columns, but never rename or drop one.

*Within* is what `verify --rerun` allows another processor: a share of the value, plus an amount. Where it is blank,
that is 1e-06 + 1e-09 for a number with decimals, and nothing for any other value.
"""
_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}
# What the config accepts in place of a section's long form.
_SHORT_FORMS = {
    "Reading": [{"type": ["string", "integer"]}],
    "Allowance": [{"type": "number"}],
    "Fleet": [{"type": "string"}],
    "TableFile": [{"type": "string"}],
    "Motion": [{"type": "string"}],
    "Exclusion": [{"type": "array", "items": {"type": ["number", "string"]}, "minItems": 2, "maxItems": 2}],
}
_SHORT_KEYS = {
    "records": {"type": "string"},
    "trips": {"type": "string"},
    "notch_hz": {"type": "number"},
    "where": {"type": "object"},
    "reference_mpa": {"type": "number"},
    "gauges": {"type": "object", "additionalProperties": {"type": "number"}},
    "ignore_columns": {"type": ["string", "integer"]},
    **{key: {"type": "string"} for key in ("start_km", "end_km")},
    **{key: {"$ref": "#/$defs/TableFile"} for key in ("tests", "damages", "histograms", "histogram")},
    **{key: {"$ref": "#/$defs/TableFile"} for key in ("ledger", "log", "line")},
    "class": {"type": "integer"},
    "delimiter": {"enum": ["tab", "space", "comma", "semicolon"]},
}


def _kind(field: dict[str, Any]) -> str:
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if options := field.get("anyOf") or field.get("oneOf"):
        return " or ".join(_kind(option) for option in options if option.get("type") != "null")
    if choices := field.get("enum") or ([field["const"]] if "const" in field else []):
        return ", ".join(f"`{choice}`" for choice in choices if choice.strip()).replace("|", "\\|")
    if field["type"] == "array":
        return f"list of {_kind(field['items'])}"
    if field["type"] == "object":
        return f"name → {_kind(field['additionalProperties'])}"
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    limits = ", ".join(f"{sign} {field[key]:g}" for key, sign in signs.items() if abs(field.get(key, 1e15)) < 1e15)
    return f"{field.get('format') or _WORDS.get(field['type'], field['type'])} {limits}".strip()


def _sections(name: str, schema: dict[str, Any], seen: set[str]) -> Iterator[str]:
    section = schema["$defs"].get(name, schema)
    yield f"\n## {name}\n\n{section['description']}\n\n| Key | Value | Default | Meaning |\n|---|---|---|---|"
    for key, field in section["properties"].items():
        default = "" if field.get("default") in (None, "") else f"`{field['default']}`"
        default = "required" if key in section.get("required", ()) else default
        yield f"| `{key}` | {_kind(field)} | {default} | {' '.join(field['description'].split())} |"
    text = json.dumps(section["properties"])
    for _, inner in sorted((text.find(f'/{inner}"'), inner) for inner in schema["$defs"]):
        if f'/{inner}"' in text and inner not in seen:
            seen.add(inner)
            yield from _sections(inner, schema, seen)


def _editor_schema() -> dict[str, Any]:
    schema = Config.model_json_schema()
    for name, section in schema["$defs"].items():
        for key in set(_SHORT_KEYS) & set(section["properties"]):
            field = section["properties"][key]
            section["properties"][key] = {"description": field["description"], "anyOf": [field, _SHORT_KEYS[key]]}
        if name in _SHORT_FORMS:
            schema["$defs"][name] = {"anyOf": [section, *_SHORT_FORMS[name]]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "patternProperties": {"^x-": {}}} | schema


def _within(column: Column) -> str:
    within = column.within
    if within == COMPUTED or "double" not in column.type:
        return ""
    return f"{within.relative:.0e} + {within.absolute:.0e}" + f", if `{within.only_if}`" * bool(within.only_if)


def _tables() -> Iterator[str]:
    writers = {Path(path).stem: stage for stage, job in stages().items() for path in job.outputs if ".parquet" in path}
    for table, stage in writers.items():
        kind = TABLES[table]
        yield f"\n## {kind.TABLE}\n\n{kind.__doc__} Written by `{stage}`.\n"
        yield "| Column | Type | Unit | Meaning | Within |\n|---|---|---|---|---|"
        yield from (
            f"| `{column.name}` | {column.type} | {column.unit} | {column.description} | {_within(column)} |"
            for column in columns_of(kind)
        )


def pages() -> dict[str, str]:
    return {
        "config.md": _NOTICE + _CONFIG + "\n".join(_sections("Config", Config.model_json_schema(), set())) + "\n",
        "config.schema.json": json.dumps(_editor_schema(), indent=1, ensure_ascii=False) + "\n",
        "tables.md": _NOTICE + _TABLES + "\n".join(_tables()) + "\n",
    }


if __name__ == "__main__":
    for file, content in pages().items():
        Path(__file__).with_name(file).write_text(content, "utf-8", newline="\n")
