"""The manual's commands, configs, code and links."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from studies import REPOSITORY, existing, output_of

from docs.generate import pages, threshold_tables
from weldrel.workflow.pipeline import parse_config

DOCS = REPOSITORY / "docs"
PAGES = sorted([*REPOSITORY.glob("*.md"), *DOCS.glob("*.md"), REPOSITORY / "results/README.md"])


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def shell(script, folder):
    if os.name == "nt":
        pytest.skip("the manual's shell scripts need a POSIX shell")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return output_of("bash", "-ec", script, cwd=folder, env=environment)


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    shutil.copytree(DOCS, tmp_path / "docs")
    steps = blocks(DOCS / "tutorial.md", "sh|yaml")
    output = shell(
        "".join(text if kind == "sh" else f"cat > config.yaml <<'END'\n{text}END\n" for kind, text in steps), tmp_path
    )
    assert re.findall(r"counted data/(\S+)", output) == [
        "coast/april.CSV",
        *(f"coast/may-{number}.CSV" for number in (1, 2, 3, 4)),
        "hill.CSV",
    ]
    assert existing(tmp_path / "bogie").table("trips").query("joint == 'bracket'")["files"].tolist() == [1, 4, 1]
    assert existing(tmp_path / "bogie").table("conditions").query("value == 'full'")["factor"].between(1.1, 1.6).all()
    assert "byte for byte" in output
    assert existing(tmp_path / "bogie").table("frames")["safe_remaining_km"].min() > 0


def test_the_api_page(example, monkeypatch, capsys):
    monkeypatch.chdir(example.root)
    ((_, code),) = blocks(DOCS / "api.md", "python")
    exec(code, {})
    assert "brake hanger" in capsys.readouterr().out


def test_the_check_without_weldrel(finished):
    ((_, script),) = blocks(DOCS / "audit.md", "sh")
    shell(script, finished.root)
    next(finished.root.glob("archive/objects/*/*")).write_bytes(b"altered")
    with pytest.raises(AssertionError, match="FAILED"):
        shell(script, finished.root)


def test_the_reader_in_the_contributors_guide(tmp_path):
    (_, code), module = blocks(REPOSITORY / "CONTRIBUTING.md", "python")[0], {}
    exec(code, module)
    np.save(tmp_path / "a.npy", np.array([(0, 5), (1, 7)], [("t", "f8"), ("SG01", "i2")]))
    assert list(next(module["open_record"](tmp_path / "a.npy", None).chunks([1]))[0]) == [5, 7]


def test_every_config_is_valid_for_weldrel_and_for_editors():
    configs = [text for page in PAGES for _, text in blocks(page, "yaml")] + [
        (REPOSITORY / "config.yaml").read_text("utf-8")
    ]
    schema = json.loads((DOCS / "config.schema.json").read_bytes())
    assert len(configs) > 5
    for text in configs:
        parse_config(text.encode())
        # Editors read YAML 1.2, where 2e6 is a number.
        jsonschema.validate(
            yaml.safe_load(re.sub(r"\b[\d.]+e\d+\b", lambda number: str(float(number[0])), text)), schema
        )


def test_the_generated_pages_are_current():
    for name, text in pages().items():
        assert (DOCS / name).read_text("utf-8") == text, "run `make docs`"


def test_each_threshold_is_listed_under_its_section():
    source = '# Loads\n\nMOST = 1e5\n"""The most\nof |x|."""\n\n# Trips\n\nSPAN = (1, 2)\n"""A range."""\n'
    lines = [line.strip() for line in threshold_tables(source) if "| Name |" not in line]
    assert lines == [
        "### Loads",
        r"| `MOST` | `1e5` | The most of \|x\|. |",
        "### Trips",
        "| `SPAN` | `(1, 2)` | A range. |",
    ]
    with pytest.raises(ValueError, match="LEAST needs a docstring"):
        list(threshold_tables(source + "LEAST = 3\n"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
