"""What a release offered stays. Add to fixtures/released-names.txt with each release; never take from it."""

import inspect
from dataclasses import fields

import typer
from studies import REPOSITORY

import weldrel
from weldrel.api import Cycles, Probability
from weldrel.cli.commands import app
from weldrel.config.load import section_in
from weldrel.config.schema import Config
from weldrel.tables.registry import TABLES
from weldrel.tables.row import columns_of


def config_keys(section, path):
    for name, field in section.model_fields.items():
        yield (key := f"{path}{field.alias or name}")
        if inner := section_in(field.annotation):
            yield from config_keys(inner, f"{key}.")


def offered():
    yield from config_keys(Config, "config ")
    for table, kind in TABLES.items():
        yield from (f"column {table}.{column.name} {column.type}" for column in columns_of(kind))
    group = typer.main.get_command(app)
    for name, command in {"weldrel": group, **group.commands}.items():
        yield from (
            f"command {name} {flag}".strip()
            for flag in ["", *(f for p in command.params for f in p.opts if f[0] == "-")]
        )
    for name in set(weldrel.__all__) - {"InputError", "SNAKEFILE"}:
        parameters = inspect.signature(getattr(weldrel, name)).parameters.values()
        for place, parameter in enumerate(parameters):
            yield f"api {name} {parameter.name} {'keyword' if parameter.kind is parameter.KEYWORD_ONLY else place}"
    yield from (f"result {kind.__name__}.{field.name}" for kind in (Cycles, Probability) for field in fields(kind))


def test_every_released_name_is_still_offered():
    released = (REPOSITORY / "tests/fixtures/released-names.txt").read_text("utf-8").splitlines()
    assert len(released) > 400
    assert set(released) - set(offered()) == set()
