"""YAML as plain data, with the line of every key. Only whole numbers and null are typed; the schema reads the rest."""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from weldrel.base.errors import InputError

MAX_BYTES = 2_000_000
MAX_DEPTH = 20
MAX_VALUES = 500_000

_Loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Document:
    """The config's data, and the line on which each key stands."""

    data: Any = None
    lines: dict[tuple[str | int, ...], int] = field(default_factory=dict)

    def line_of(self, key: tuple[str | int, ...]) -> int | None:
        return next((self.lines[key[:end]] for end in range(len(key), 0, -1) if key[:end] in self.lines), None)


def parse_yaml(text: str) -> Document:
    """YAML 1.1 would read a route called `no` as false, `010` as eight and `1:30` as ninety."""
    document = Document()
    try:
        depth = 0
        # Before composing, which recurses.
        for event in yaml.parse(text, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise _too_deep()
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        # The scanner reads ahead, and may meet its own limit first.
        if "nesting depth" in str(getattr(error, "problem", "")):
            raise _too_deep() from error
        raise InputError(_syntax_message(error, text)) from error
    document.data = _Builder(document).build(root, (), 0) if root else None
    return document


def _too_deep() -> InputError:
    return InputError(f"it is nested deeper than the limit of {MAX_DEPTH} levels.")


def _syntax_message(error: yaml.YAMLError, text: str) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"it is not valid YAML: {str(error).splitlines()[0]}."
    line = "".join(text.splitlines()[mark.line : mark.line + 1])
    cure = "Check the indentation, the brackets and the space after each colon."
    if re.match(r" *[\t\u3000\xa0]", line):
        cure = "Indent with ordinary spaces, not with tabs or full-width spaces."
    elif re.search(r'"[^"]*\\', line):
        cure = "Write paths with / or in 'single quotes'."
    elif re.search(r"[:\[,] *\*[.*/]", line):
        cure = "Put a pattern that begins with * in quotes."
    return f"line {mark.line + 1} is not valid YAML ({getattr(error, 'problem', '')}). {cure}"


class _Builder:
    """Turns YAML's nodes into plain data, within the limits of size and depth."""

    def __init__(self, document: Document) -> None:
        self._lines = document.lines
        self._values = 0

    def build(self, node: yaml.Node, key: tuple[str | int, ...], depth: int) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise InputError(f"its anchors expand to more than the limit of {MAX_VALUES:,} values.")
        if depth > MAX_DEPTH:
            raise _too_deep()
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth)
        if isinstance(node, yaml.SequenceNode):
            self._lines.update({(*key, index): item.start_mark.line + 1 for index, item in enumerate(node.value)})
            return [self.build(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]
        if getattr(node, "style", None):
            return node.value
        if node.value in ("", "~", "null", "Null", "NULL"):
            return None
        return int(node.value) if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", node.value) else node.value

    def _mapping(self, node: yaml.Node, key: tuple[str | int, ...], depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value in node.value:
            name = name_node.value
            line = name_node.start_mark.line + 1
            if not isinstance(name, str):
                raise InputError(f"line {line}: a key must be a name. Put it in quotes if it holds brackets.")
            if name == "<<":
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(inherited := self.build(source, key, depth + 1), dict):
                        raise InputError(f"line {line}: << merges mappings only.")
                    merged = inherited | merged
            elif name in own:
                hint = " Write numbers without commas." if name.isdigit() else " Remove one."
                raise InputError(f'line {line}: the key "{name}" is given twice (duplicate key).{hint}')
            else:
                self._lines[*key, name] = line
                own[name] = self.build(value, (*key, name), depth + 1)
        return merged | own
