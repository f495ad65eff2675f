"""Signatures, the mirror and repairs."""

import itertools
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from studies import REPOSITORY, existing, flip, key_of, output_of

from weldrel import InputError
from weldrel.cli.audit import sign_run
from weldrel.store.archive.log import Archive
from weldrel.store.archive.mirror import mirror as mirror_keeping
from weldrel.store.archive.repair import repair as repair_keeping
from weldrel.store.archive.set_aside import SetAside
from weldrel.store.archive.signatures import Signature, store, stored_signatures
from weldrel.store.archive.ssh_keygen import sign
from weldrel.store.archive.verify import find_damage


def mirror(root, destination):
    return mirror_keeping(root, destination, SetAside(destination).keep)


def repair(root, source, head):
    return repair_keeping(root, source, head, SetAside(root).keep)


def files_of(root):
    paths = (path for path in (root / "archive").rglob("*") if path.is_file() and ".partial-" not in str(path))
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def rebuild(root, **changes):
    """A whole chain with one manifest changed, as anyone who can write to the folder could make it."""
    archive = Archive(root)
    manifests = [run.manifest for run in archive.runs()]
    for path in (*archive.folder.glob("runs/*"), archive.folder / "log.jsonl", archive.folder / "HEAD"):
        path.unlink()
    for manifest in (manifests[0], replace(manifests[1], **changes), *manifests[2:]):
        archive.append(manifest.to_bytes())
    shutil.rmtree(root / ".weldrel")


@pytest.fixture
def signed(three_runs, tmp_path):
    sign_run(three_runs.root, "latest", key_of("approver", tmp_path)[0], "approver")
    return three_runs


@pytest.fixture
def with_signature(three_runs):
    """A mirror and a repair judge a signature by its hash alone, so this one needs no key and no ssh-keygen."""
    archive = Archive(three_runs.root)
    run = archive.runs()[-1]
    fields = f"run: {run.id}\nhead: {run.entry_hash}\nfingerprint: {run.manifest.fingerprint}\nrole: approver\n"
    statement = f"weldrel signature 1\n{fields}time: 2026-01-01T00:00:00+00:00\n"
    store(archive, Signature(statement.encode(), b"the bytes of a signature"))
    return three_runs


@pytest.fixture
def copy(with_signature, tmp_path):
    mirror(with_signature.root, tmp_path / "copy")
    return tmp_path / "copy"


@pytest.mark.skipif(os.name == "nt", reason="the bag's commands need a POSIX shell")
def test_three_sign_and_the_bag_is_checked_without_weldrel(finished, tmp_path):
    for name, role in (("first", "preparer"), ("second", "照査　$(true)"), ("third", "")):
        key, signers = key_of(name, tmp_path)
        finished.cli("sign", "latest", "--key", key, "--role", role)
    assert output_of("ssh-keygen", "-lf", key).split()[1] in finished.cli("log")
    assert len(finished.runs()[0]["signatures"]) == 3
    checked = finished.cli("verify", "--signers", signers)
    assert sorted(re.findall(r"signed by (\w+)", checked)) == ["first", "second", "third"]
    finished.cli("export", 1, bag := tmp_path / "bag")
    folder = next(path.parent for path in bag.rglob("statement.txt") if b"preparer" in path.read_bytes())
    script = "\n".join(re.findall(r"^    .*", (bag / "data/audit/README.txt").read_text(), re.M))
    for blank, value in (("NAME", folder.name), ("ALLOWED_SIGNERS", str(signers)), ("SIGNER", "first")):
        script = script.replace(blank, value)
    printed = output_of("bash", "-ec", script, cwd=bag)
    assert 'Good "weldrel" signature for first' in printed
    assert re.search("head: (.*)", (folder / "statement.txt").read_text())[1] in printed


@pytest.mark.skipif(not shutil.which("ssh-keygen"), reason="ssh-keygen is not on PATH")
def test_a_signature_of_release_1_1_still_holds(tmp_path):
    fixtures = REPOSITORY / "tests/fixtures"
    study = existing(shutil.copytree(fixtures / "format-1", tmp_path / "study"))
    shutil.copytree(fixtures / "signatures-1/signatures", study.root / "archive/signatures")
    assert "signed by fixture as checker" in study.cli("verify", "--signers", fixtures / "signatures-1/allowed_signers")


def test_a_chain_rebuilt_without_the_key_fails(signed, tmp_path):
    signers, archive = tmp_path / "allowed_signers", Archive(signed.root)
    (original,), head = stored_signatures(archive).values(), archive.runs()[-1].entry_hash
    rebuild(signed.root, message="rewritten")
    assert "cut or rebuilt" in signed.cli("verify", code=1)
    (tmp_path / "other").mkdir()
    moved = Signature(
        original.statement.replace(head.encode(), archive.runs()[-1].entry_hash.encode()), original.signed
    )
    by_another = sign(archive.runs()[-1], key_of("approver", tmp_path / "other")[0], "approver")
    for signature, cause in ((None, "no run is signed"), (moved, "does not fit"), (by_another, "is not in allowed")):
        shutil.rmtree(archive.folder / "signatures", ignore_errors=True)
        if signature:
            store(archive, signature)
        assert cause in signed.cli("verify", "--signers", signers, code=1)


def test_a_signature_is_checked_in_the_mirror(signed, tmp_path):
    mirror(signed.root, tmp_path / "copy")
    assert "signed by approver" in existing(tmp_path / "copy").cli("verify", "--signers", tmp_path / "allowed_signers")


def test_what_cannot_be_signed_is_refused(signed, tmp_path):
    (tmp_path / "text").write_text("no key")
    for key, role, cause in (
        ("none", "", "no key file"),
        ("text", "", "cannot sign"),
        ("approver", "a\nb", "one line"),
    ):
        with pytest.raises(InputError, match=cause):
            sign_run(signed.root, "1", tmp_path / key, role)
    flip(next(signed.root.glob("archive/objects/*/*")), 0)
    with pytest.raises(InputError, match="nothing was signed"):
        sign_run(signed.root, "1", tmp_path / "approver", "")
    assert len(stored_signatures(Archive(signed.root))) == 1


def test_the_mirror_is_whole_incremental_and_can_be_audited(with_signature, copy, tmp_path):
    assert files_of(copy) == files_of(with_signature.root)
    assert "runs 0, signatures 0, files 0" in with_signature.cli("mirror", copy)
    archive = Archive(with_signature.root)
    first = archive.runs()[0].manifest
    archive.append(replace(first, run=4, inputs=first.inputs | {"new": archive.objects.put_bytes(b"new")}).to_bytes())
    assert "runs 1, signatures 0, files 1" in with_signature.cli("mirror", copy / "archive")
    assert "Signatures that were not checked: 1" in existing(copy).cli("verify")


def test_a_diverged_copy_is_neither_written_nor_taken(with_signature, copy):
    rebuild(copy, message="another history")
    theirs = files_of(copy)
    assert "diverged" in with_signature.cli("mirror", copy, code=2)
    assert files_of(copy) == theirs
    flip(with_signature.root / "archive/runs/000002.json", 30)
    ours = files_of(with_signature.root)
    assert "Damage" in with_signature.cli("verify", "--repair-from", copy, code=1)
    assert files_of(with_signature.root) == ours


def test_any_one_damaged_or_missing_file_is_mended(with_signature, copy):
    root, whole = with_signature.root, files_of(with_signature.root)
    names = [name for name in whole if "objects" not in name] + [name for name in whole if "objects" in name][:2]
    for name in names:
        for at in (None, 0, 9, len(whole[name]) // 2, -1):
            (root / name).unlink() if at is None else flip(root / name, at)
            assert list(repair(root, copy, None)), (name, at)
            assert files_of(root) == whole, (name, at)
    flip(root / "results/assessments.parquet", 50)
    shutil.rmtree(root / "archive")
    assert "intact" in with_signature.cli("verify", "--repair-from", copy)
    assert files_of(root) == whole


def test_a_wrong_file_is_never_taken(with_signature, copy):
    name = next(name for name in files_of(copy) if "objects" in name)
    flip(copy / name, 0)
    (with_signature.root / name).unlink()
    assert "is missing" in with_signature.cli("verify", "--repair-from", copy, code=1)
    assert not (with_signature.root / name).exists()


@pytest.mark.parametrize("fault", ["the last run lost", "the last run edited", "HEAD damaged"])
def test_an_older_copy_hides_no_loss(finished, tmp_path, fault):
    root, archive = finished.root, Archive(finished.root)
    mirror(root, tmp_path / "copy")
    first = (archive.folder / "log.jsonl").read_bytes()
    archive.append(replace(archive.runs()[0].manifest, run=2, message="kept").to_bytes())
    whole, second = files_of(root), archive.folder / "runs/000002.json"
    if fault == "HEAD damaged":
        (root / ".weldrel/archived").write_text(archive.runs()[-1].entry_hash)
        flip(archive.folder / "HEAD", 20)
    elif fault == "the last run lost":
        second.unlink()
        (archive.folder / "log.jsonl").write_bytes(first)
    else:
        second.write_bytes(second.read_bytes().replace(b"kept", b"else"))
    before = files_of(root)
    list(repair(root, tmp_path / "copy", None))
    assert files_of(root) == (whole if fault == "HEAD damaged" else before)


def killed_at_each_write(action, prepare, monkeypatch):
    """As a kill does, it leaves the temporary files."""
    for allowed in itertools.count():
        prepare()
        writes, rename = itertools.count(), Path.replace

        def dying(source, target, writes=writes, allowed=allowed, rename=rename):
            if next(writes) == allowed:
                patch.setattr(Path, "unlink", lambda *_, **__: None)
                patch.setattr(shutil, "rmtree", lambda *_, **__: None)
                raise KeyboardInterrupt
            return rename(source, target)

        try:
            with monkeypatch.context() as patch:
                patch.setattr(Path, "replace", dying)
                patch.setattr("os.fsync", lambda descriptor: None)
                action()
        except KeyboardInterrupt:
            yield allowed
        else:
            assert allowed > 2
            return


def test_a_kill_while_signing_loses_nothing(signed, tmp_path, monkeypatch):
    def action():
        sign_run(signed.root, "1", tmp_path / "approver", "checker")

    whole = files_of(signed.root)
    for _ in killed_at_each_write(action, lambda: None, monkeypatch):
        assert (files_of(signed.root), list(find_damage(signed.root))) == (whole, [])
    assert len(stored_signatures(Archive(signed.root))) == 2


@pytest.mark.slow
def test_a_kill_while_mirroring_leaves_a_whole_copy(with_signature, tmp_path, monkeypatch):
    copy = tmp_path / "copy"
    for _ in killed_at_each_write(
        lambda: mirror(with_signature.root, copy), lambda: shutil.rmtree(copy, ignore_errors=True), monkeypatch
    ):
        assert list(find_damage(copy)) == []
        mirror(with_signature.root, copy)
        assert files_of(copy) == files_of(with_signature.root)
        assert not list(copy.rglob(".partial-*"))


def test_a_repair_goes_on_after_a_kill(with_signature, copy, monkeypatch):
    def spoil():
        for name in ("log.jsonl", "HEAD", "runs/000002.json", "runs/000003.json", "FORMAT"):
            (with_signature.root / "archive" / name).unlink()
        flip(next(with_signature.root.glob("archive/objects/*/*")), 0)

    for _ in killed_at_each_write(lambda: list(repair(with_signature.root, copy, None)), spoil, monkeypatch):
        list(repair(with_signature.root, copy, None))
        assert files_of(with_signature.root) == files_of(copy)


WITHOUT_FLOCK = """
import errno, fcntl, os, socket, sys
def refuse(*_):
    raise OSError(errno.ENOSYS, "not implemented")
fcntl.flock = refuse
if sys.argv[1] == "hold":
    socket.gethostname = lambda: "node17"
    from pathlib import Path
    from weldrel.store.lock import lock_study
    lock = lock_study(Path.cwd())
    os._exit(0)
from weldrel.cli import main
main()
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows has no flock for a share to refuse")
def test_a_dead_holder_on_another_host_is_named_with_the_cure(finished):
    finished.save()
    (finished.root / ".weldrel/run.lock").unlink(missing_ok=True)
    command = [sys.executable, "-c", WITHOUT_FLOCK]
    output_of(*command, "hold", cwd=finished.root)
    refusal = subprocess.run([*command, "run"], cwd=finished.root, capture_output=True, text=True).stderr
    assert "on node17, process" in refusal
    Path(re.search(r"delete (.*)\.\n", refusal)[1]).unlink()
    assert "up to date" in output_of(*command, "run", cwd=finished.root)
