"""Writes the reference pages from the code: the config, the tables, the findings and the thresholds.

Run it as `python -m docs.generate`, or with the pictures as `make docs`.
"""

import ast
import inspect
import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from benchmarks.in_process import stages
from weldrel.base.findings import catalogue
from weldrel.config.load import section_in
from weldrel.config.schema import Config
from weldrel.store.folder import PACKAGE
from weldrel.tables.registry import TABLES
from weldrel.tables.row import COMPUTED, ColumnInfo, columns_of


def _describe(section: type[BaseModel]) -> None:
    """Gives each field the docstring under it. Pydantic would do so at every start, by parsing the source."""
    for base in reversed(section.__mro__):
        if base.__module__.startswith("weldrel"):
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
_FINDINGS = """# Findings

A finding is something that you should know about the data, though it does not stop the run. The report and
`weldrel show findings` give each with its place, its figures and, where one cures it, a line to paste into the config.
A cause that touches several joints is given once, with their names in `joints`.

| Class | `severity` | Means |
|---|---|---|
| note | `info` | It says what was done or assumed. |
| warning | `warning` | It may bear on the answer, so check it. |
| corrected | `warning` | The count is too low by a bounded amount, which [shortens the answer](corrections.md). |
| **inconclusive** | `warning` | It may be too low by any amount, so a pass there becomes `inconclusive`. |

The report lowers a warning to a note where it does not bear on the answer, as `few_segments` under `bound: combined`,
or where it only repeats another. It raises `not_lognormal` to a warning where the guard limits the distance.

The checks are heuristics, so a gauge with no finding may still be faulty. [Thresholds](thresholds.md) has their limits.
"""
_THRESHOLDS = """# Thresholds

These numbers decide when weldrel raises a [finding](findings.md) or refuses an input. They are constants in the source,
and the config cannot change them. "Our choice" marks one that comes from no standard or paper.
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


def _within(column: ColumnInfo) -> str:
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


def _findings() -> Iterator[str]:
    """Yield a table of finding codes for each subject of the catalogue."""
    for subject, entries in catalogue().items():
        yield f"\n## {subject}\n\n| Code | Class | Cause | Effect on the answer | Cure |\n|---|---|---|---|---|"
        for code, entry in entries.items():
            kind = "**inconclusive**" if entry["class"] == "inconclusive" else entry["class"]
            yield f"| `{code}` | {kind} | {entry['cause']} | {entry['effect']} | {entry['cure']} |"


def _cell(text: str) -> str:
    """Fit a text into one cell of a Markdown table."""
    return " ".join(text.split()).replace("|", "\\|")


def threshold_tables(source: str) -> Iterator[str]:
    """Yield the tables of one `thresholds.py`: a row for each constant, under the section comment before it."""
    body = ast.parse(source).body
    sections = {number: line[2:] for number, line in enumerate(source.splitlines(), 1) if line.startswith("# ")}
    previous_line = 0
    for node, after in pairwise([*body, None]):
        if not isinstance(node, ast.Assign | ast.AnnAssign):
            continue
        name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
        if not isinstance(after, ast.Expr):
            raise ValueError(f"The threshold {name} needs a docstring under it.")
        headings = [f"\n### {title}" for number, title in sections.items() if previous_line < number < node.lineno]
        if headings or not previous_line:
            yield from headings
            yield "\n| Name | Value | Meaning |\n|---|---|---|"
        value = ast.get_source_segment(source, node.value)
        meaning = re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", after.value.value)
        yield f"| `{name}` | `{_cell(value)}` | {_cell(meaning)} |"
        previous_line = after.end_lineno


def _thresholds() -> Iterator[str]:
    """Yield a section for each package that has a `thresholds.py`."""
    for path in sorted(PACKAGE.glob("*/thresholds.py")):
        source = path.read_text("utf-8")
        file = path.relative_to(PACKAGE.parent).as_posix()
        yield f"\n## {path.parent.name}\n\n{ast.get_docstring(ast.parse(source))}\nSource: [{file}](../{file})."
        yield from threshold_tables(source)


def pages() -> dict[str, str]:
    """Return the text of each generated page, by its file name."""
    return {
        "config.md": _NOTICE + _CONFIG + "\n".join(_sections("Config", Config.model_json_schema(), set())) + "\n",
        "config.schema.json": json.dumps(_editor_schema(), indent=1, ensure_ascii=False) + "\n",
        "tables.md": _NOTICE + _TABLES + "\n".join(_tables()) + "\n",
        "findings.md": _NOTICE + _FINDINGS + "\n".join(_findings()) + "\n",
        "thresholds.md": _NOTICE + _THRESHOLDS + "\n".join(_thresholds()) + "\n",
    }


if __name__ == "__main__":
    for file, content in pages().items():
        Path(__file__).with_name(file).write_text(content, "utf-8", newline="\n")
