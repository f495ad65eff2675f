"""Sentences in the user's language, from `base/messages/` for findings and `report/messages/` for the rest."""

import tomllib
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from weldrel.base import rounding

_STYLES = {
    "km": rounding.km_down,
    "p": rounding.probability_up,
    "down": rounding.factor_down,
    "n": rounding.number,
    "2": lambda value: rounding.number(value, 2),
    "3": lambda value: rounding.number(value, 3),
    "6": lambda value: rounding.number(value, 6),
    "exact": rounding.exact,
    "%": rounding.percent,
}


class _Styled(Formatter):
    """Fills a message, rounding each field by its style."""

    def format_field(self, value: Any, format_spec: str) -> str:
        return _STYLES[format_spec](value) if format_spec else str(value)


@cache
def messages(language: str) -> dict[str, str]:
    package = Path(__file__).parent.parent
    paths = [package / folder / "messages" / f"{language}.toml" for folder in ("base", "report")]
    return {
        f"{section}.{key}": text
        for path in paths
        for section, entries in tomllib.loads(path.read_text("utf-8")).items()
        for key, text in entries.items()
    }


class Wording:
    """`wording("verdict.pass")`. A message's `{name:style}` fields are filled and rounded by their style."""

    def __init__(self, language: str = "en") -> None:
        self.language = language

    def __call__(self, key: str, /, **fields: Any) -> str:
        return _Styled().format(messages(self.language)[key], **fields)
