"""What a newcomer may count on in the source."""

import ast
from collections import Counter

from studies import REPOSITORY

LONG = 20
PATHS = [*(REPOSITORY / "weldrel").rglob("*.py"), *(REPOSITORY / "scripts").glob("*.py")]


def undocumented(path):
    module = ast.parse(path.read_text("utf-8"))
    for node in ast.walk(module):
        is_long = isinstance(node, ast.FunctionDef) and node.end_lineno - node.lineno + 1 >= LONG
        # A class speaks for its `__init__`, and a script for its `run`.
        if is_long and (node.name == "__init__" or (node.name, path.parent.name) == ("run", "scripts")):
            continue
        if (is_long or isinstance(node, ast.Module | ast.ClassDef)) and not ast.get_docstring(node):
            yield f"{path.relative_to(REPOSITORY)}: {getattr(node, 'name', 'the module')}"


def test_each_module_class_and_long_function_says_what_it_is_for():
    assert len(PATHS) > 200
    assert [name for path in PATHS for name in undocumented(path)] == []


def test_no_class_name_is_used_twice():
    nodes = [node for path in PATHS for node in ast.parse(path.read_text("utf-8")).body]
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
