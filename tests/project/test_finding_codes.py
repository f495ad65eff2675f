"""The catalogue of findings agrees with the messages, the source and the tests."""

import ast
import re
import sys

import pytest
from studies import REPOSITORY, output_of

from weldrel.base.findings import Finding, catalogue
from weldrel.base.wording import messages

ENTRIES = [(code, entry) for entries in catalogue().values() for code, entry in entries.items()]
CODES = {code for code, _ in ENTRIES}
# The source builds these from parts: the text of each f-string, and the codes that it gives.
BUILT = {
    "psn_no__groups": {"psn_no_life_groups", "psn_no_strength_groups"},
    "_repaired": {"burst_repaired", "hum_repaired", "zero_step_repaired"},
}


def sources(*folders):
    paths = [path for folder in folders for path in (REPOSITORY / folder).rglob("*.py")]
    return [path.read_text("utf-8") for path in paths if path.name != "test_finding_codes.py"]


def texts_in(node):
    return {each.value for each in ast.walk(node) if isinstance(each, ast.Constant) and isinstance(each.value, str)}


def codes_in(expression):
    """The codes that a text, an f-string or a choice between them can give. A variable gives none."""
    if isinstance(expression, ast.Constant):
        return {expression.value}
    if isinstance(expression, ast.IfExp):
        return codes_in(expression.body) | codes_in(expression.orelse)
    if isinstance(expression, ast.JoinedStr):
        return BUILT["".join(part.value for part in expression.values if isinstance(part, ast.Constant))]
    return set()


def finding_calls(module):
    calls = [node for node in ast.walk(module) if isinstance(node, ast.Call)]
    return [call for call in calls if isinstance(call.func, ast.Name) and call.func.id == "Finding" and call.args]


def stated_codes(module):
    """The codes that a module passes to `Finding`, directly or through a variable called `code`."""
    expressions = [call.args[0] for call in finding_calls(module)]
    for node in ast.walk(module):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "code":
            expressions.append(node.value)
    return {code for expression in expressions for code in codes_in(expression)}


@pytest.fixture(scope="module")
def raising_modules():
    return [ast.parse(text) for text in sources("weldrel", "scripts") if "Finding(" in text]


def test_each_code_is_listed_once_with_all_its_fields():
    assert len(ENTRIES) == len(CODES) >= 129
    for code, entry in ENTRIES:
        assert list(entry) == ["class", "cause", "effect", "cure"], code
        assert entry["class"] in ("note", "warning", "corrected", "inconclusive"), code


def test_the_class_decides_the_severity():
    assert [Finding(code).severity for code in ("overlap", "spike", "clipping")] == ["info", "warning", "warning"]
    assert [Finding(code).voids_a_pass for code in ("overlap", "spike", "clipping")] == [False, False, True]


def test_the_catalogue_is_not_read_at_import():
    script = "from weldrel.base.findings import catalogue; print(catalogue.cache_info().misses)"
    assert output_of(sys.executable, "-c", script, cwd=REPOSITORY).strip() == "0"


@pytest.mark.parametrize("language", ["en", "ja"])
def test_each_code_has_a_message_and_each_message_a_code(language, raising_modules):
    keys = {key.removeprefix("finding.") for key in messages(language) if key.startswith("finding.")}
    # A key that is no code is `CODE_WORDING`. A rosette's components are wordings too.
    wordings = {"shear", "along"}.union(*map(texts_in, raising_modules))
    variants = {key: key.rpartition("_") for key in keys - CODES}
    assert [key for key, (code, _, wording) in variants.items() if code not in CODES or wording not in wordings] == []
    assert CODES - keys - {code for code, _, _ in variants.values()} == set()


def test_each_code_is_raised_in_the_source(raising_modules):
    # Some codes reach `Finding` through a loop or a helper, so any text in a module that raises findings counts.
    named = set().union(*map(texts_in, raising_modules), *map(stated_codes, raising_modules))
    assert CODES - named == set()


def test_each_code_in_the_source_is_in_the_catalogue(raising_modules):
    stated = set().union(*map(stated_codes, raising_modules))
    assert len(stated) > 100
    assert stated - CODES == set()


def test_each_code_is_named_in_a_test():
    quoted = {word for text in sources("tests") for word in re.findall(r"""["'](\w+)["']""", text)}
    assert CODES - quoted == set()
