"""Findings: what a user should know about the data, though it does not stop the run.

`messages/catalogue.toml` lists every code with its class. Its message is under `[finding]` in each language's file.
"""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from weldrel.base.files import data_hash
from weldrel.base.wording import Wording, messages


@cache
def catalogue() -> dict[str, dict[str, dict[str, str]]]:
    """Read the catalogue: for each subject its codes, and for each code its class, cause, effect and cure."""
    path = Path(__file__).parent / "messages" / "catalogue.toml"
    return tomllib.loads(path.read_text("utf-8"))


@cache
def codes_of_class(name: str) -> frozenset[str]:
    """Return the codes of the class `note`, `warning`, `corrected` or `inconclusive`."""
    return frozenset(
        code for entries in catalogue().values() for code, entry in entries.items() if entry["class"] == name
    )


@dataclass(frozen=True)
class Finding:
    """One finding: its code, the values for its message, and where it was found.

    Some keys of `details` have a fixed meaning:

    - `wording` selects a variant of the message, whose key is `CODE_WORDING`.
    - `line_km` and `landmark` add a sentence that gives the place on the line.
    - `config` is a line that the user can paste into the config as a cure.
    """

    code: str
    details: dict[str, Any] = field(default_factory=dict)
    route: str | None = None
    record: str | None = None
    joint: str | None = None

    @property
    def severity(self) -> str:
        """Return `info` for a note, and `warning` for the other classes."""
        return "info" if self.code in codes_of_class("note") else "warning"

    @property
    def voids_a_pass(self) -> bool:
        """True if the data may then understate the damage by an unknown amount, so that a pass proves nothing."""
        return self.code in codes_of_class("inconclusive")

    @property
    def is_corrected(self) -> bool:
        """True if the data understate the damage by an amount that can be bounded, which shortens the answer."""
        return self.code in codes_of_class("corrected")

    def at(self, **place: Any) -> "Finding":
        """Return a copy with these fields set, usually the route, the record or the joint."""
        return replace(self, **place)

    @property
    def _message_key(self) -> str:
        variant = self.details.get("wording")
        return f"{self.code}_{variant}" if variant else self.code

    @property
    def line_to_paste(self) -> str:
        """Return the config line that cures the finding, or "" if there is none."""
        if "config" in self.details:
            return str(self.details["config"])
        key = f"paste.{self._message_key}"
        if key in messages("en"):
            return Wording()(key, **self.details)
        return ""

    def sentences(self, say: Wording) -> str:
        """Word the message, without the line to paste."""
        details = self.details
        sentences = [say(f"finding.{self._message_key}", **details)]
        if "line_km" in details:
            place = f"km {details['line_km']:.1f}"
            if details["landmark"]:
                place += f", {details['landmark']}"
            sentences.append(say("page.on_line", place=place))
        if "config" in details:
            sentences.append(say("page.cure"))
        elif self.line_to_paste:
            sentences.append(say(f"before_paste.{self._message_key}"))
        return " ".join(sentences)

    def message(self, say: Wording) -> str:
        """Word the whole message, ending in the line to paste if there is one."""
        return " ".join(filter(None, (self.sentences(say), self.line_to_paste)))


def new_findings(findings: Iterable[Finding], seen: set[str]) -> list[Finding]:
    """Return the findings whose hashes are not in `seen`, and add their hashes to it.

    Several trips or joints may read the same file, and each then carries that file's findings.
    """
    by_hash = {data_hash(vars(finding)): finding for finding in findings}
    new = [finding for key, finding in by_hash.items() if key not in seen]
    seen.update(by_hash)
    return new
