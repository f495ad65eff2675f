"""Messages in the user's language. Those of findings are in `base/messages/`, and all others in `report/messages/`."""

import tomllib
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from weldrel.base import rounding

# How a field such as `{distance:km}` is rounded. Figures that decide a verdict are rounded to the safe side.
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
    """Fills in a message's fields, and rounds each by its style."""

    def format_field(self, value: Any, format_spec: str) -> str:
        return _STYLES[format_spec](value) if format_spec else str(value)


@cache
def messages(language: str) -> dict[str, str]:
    """Read all messages of a language, with keys such as `finding.clipping`."""
    package = Path(__file__).parent.parent
    paths = [package / folder / "messages" / f"{language}.toml" for folder in ("base", "report")]
    return {
        f"{section}.{key}": text
        for path in paths
        for section, entries in tomllib.loads(path.read_text("utf-8")).items()
        for key, text in entries.items()
    }


class Wording:
    """Looks up a message in one language and fills in its fields, as in `say("finding.few_segments", n=12)`."""

    def __init__(self, language: str = "en") -> None:
        self.language = language

    def __call__(self, key: str, /, **fields: Any) -> str:
        return _Styled().format(messages(self.language)[key], **fields)
