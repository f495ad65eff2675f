"""A study as an earlier release left it opens whole.

Each `fixtures/study-RELEASE.tar.xz` holds a config, synthetic data, results, `.weldrel/`, an archive of two runs and a
signature of the second. The figures here are those that the release printed.
"""

import csv
import io
import shutil
import tarfile
from typing import NamedTuple

import pytest
from studies import REPOSITORY, existing


class Release(NamedTuple):
    version: str
    first_run: str
    second_run: str
    head: str
    key: str


RELEASES = [
    Release(
        version="1.1",
        first_run="1-b34e29ef",
        second_run="2-b5454954",
        head="6ec3be0cb5080f284b8bb12e74a2768273eb5513c18c570e80acac0d255ca57e",
        key="SHA256:u7UEqJwbZtXhWEsOgumsEkNBZfyYIdCUqe6JqU+Htww",
    ),
    Release(
        version="1.2",
        first_run="1-713691fe",
        second_run="2-3570cd0f",
        head="7b491480a0dd7940977a890f47d9f5e71356f7c6f6049511f091221eb1968219",
        key="SHA256:Xv1DbRsr+TervvsDiROBVZ1r71IiM7S+c4ohp5s9d+8",
    ),
]
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)


@pytest.fixture
def stored(release, tmp_path):
    with tarfile.open(REPOSITORY / f"tests/fixtures/study-{release.version}.tar.xz") as packed:
        for member in filter(tarfile.TarInfo.isfile, packed):
            existing(tmp_path).put(member.name, packed.extractfile(member).read())
    return existing(tmp_path / "study")


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def figures_of(study):
    """The distance allowed, and each segment's damage."""
    return [study.row().safe_allowable_km, *study.table("segments")["damage"]]


def test_it_is_read_traced_and_restored(release, stored, tmp_path):
    second, first = stored.runs()
    assert (first["id"], second["id"], second["head"]) == (release.first_run, release.second_run, release.head)
    assert second["signatures"][0]["key"] == release.key
    assert f"intact, up to run {release.second_run}" in stored.cli("verify", "--head", release.head)
    row = next(csv.DictReader(io.StringIO(stored.cli("show", "assessments", "--csv"))))
    assert (row["verdict"], float(row["safe_allowable_km"]) // 100_000) == ("pass", 33)
    assert second["inputs"]["data/runs/走行 2.csv"] in stored.cli("explain", "life", "bracket")
    assert "allowable 4,000,000 → 3,300,000 km" in stored.cli("diff")
    stored.cli("restore", 2, tmp_path / "restored")
    for folder in ("data", "results"):
        assert files_in(tmp_path / "restored" / folder) == files_in(stored.root / folder)


@pytest.mark.skipif(not shutil.which("ssh-keygen"), reason="ssh-keygen is not on PATH")
def test_its_signature_holds(release, stored, tmp_path):
    checked = stored.cli("verify", "--signers", tmp_path / "allowed_signers")
    assert f"Run {release.second_run} is signed by checker as 照査" in checked


def test_a_new_run_goes_on_top_and_gives_the_same_answer(release, stored):
    archive = files_in(stored.root / "archive")
    figures = figures_of(stored)
    assert "computed assess" in stored.cli("run")
    # Those releases left the peaks between the samples out of the answer.
    figures[0] /= stored.row("corrections").factor
    assert stored.row("corrections").cause == "missed_peaks"
    assert figures_of(stored) == pytest.approx(figures, rel=1e-9, abs=0)
    assert stored.row().verdict == "pass"
    assert "intact, up to run 3-" in stored.cli("verify", "--head", release.head)
    assert "Inputs: no change" in stored.cli("diff")
    now = files_in(stored.root / "archive")
    assert {name.name for name, data in archive.items() if now[name] != data} == {"HEAD", "log.jsonl"}
    assert not (stored.root / "set-aside").exists()
