"""Copying an archived run out, as a study or as a BagIt bag."""

from pathlib import Path, PureWindowsPath

from weldrel.base.errors import InputError
from weldrel.base.files import file_hash, new_folder, write_atomically
from weldrel.store.archive import signatures, software
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.objects import WrongBytes, copy_checked, damaged
from weldrel.store.paths import locate, mirrored

_HOW_TO_CHECK = f"""To check this bag without weldrel, in its top folder:

    sha256sum --check --quiet manifest-sha256.txt
    sha256sum data/audit/manifest.json              # stands in the last line of data/audit/log.jsonl
    tail -n 1 data/audit/log.jsonl | sha256sum      # is the head that each statement of this run names
    cd data/audit/signatures/NAME
    ssh-keygen -Y verify -f ALLOWED_SIGNERS -I SIGNER -n {signatures.NAMESPACE} \\
        -s {signatures.SIGNED} < {signatures.STATEMENT}

data/audit/manifest.json has the SHA-256 of every input and result. Take ALLOWED_SIGNERS from the signers themselves.
"""


def _fill(root: Path, run: Run, folder: Path, with_results: bool) -> list[str]:
    """Copy a run's files into an empty folder. Return the records that were kept by hash only, and are gone."""
    objects = Archive(root).objects
    manifest = run.manifest
    absent = []
    stored = manifest.stored
    if with_results:
        write_atomically(folder / software.FOLDER / "README.txt", software.how_to_rebuild(manifest.software).encode())
    files = manifest.inputs | stored if with_results else manifest.inputs
    for path, digest in files.items():
        target = folder / mirrored(path)
        if not target.resolve().is_relative_to(folder.resolve()) or PureWindowsPath(mirrored(path)).anchor:
            raise damaged(f"run {run.id} names the path {path}, which leads out of the study")
        if target.is_file() and file_hash(target) != digest:
            raise InputError(
                f"run {run.id} has two files that would both be {mirrored(path)} here. If their names differ only in "
                "case, use a file system that tells those apart."
            )
        # A record kept by hash alone is taken from where it was, if it is still the same.
        source = objects.path(digest) if path in stored or objects.path(digest).is_file() else locate(root, path)
        try:
            if not source.is_file():
                raise WrongBytes
            copy_checked(source, target, digest)
        except WrongBytes:
            if path in stored:
                raise damaged(f"the object {digest} ({path}) is missing or altered") from None
            absent.append(f"{mirrored(path)} (SHA-256 {digest})")
    return absent


def restore(root: Path, run: Run, destination: Path, with_results: bool = True) -> list[str]:
    """Put a run's study in a new folder. Return the records that were kept by hash only, and are gone."""
    with new_folder(destination) as folder:
        return _fill(root, run, folder, with_results)


def export(root: Path, run: Run, destination: Path) -> list[str]:
    """Write a bag with a run's study and manifest, and the log and signatures up to it.

    Return the records that were kept by hash only, and are gone.
    """
    import bagit

    archive = Archive(root)
    with new_folder(destination) as folder:
        absent = _fill(root, run, folder, with_results=True)
        for name in ("manifest.json", "log.jsonl", "README.txt"):
            if (folder / "audit" / name).exists():
                raise InputError(
                    f"run {run.id} has an input audit/{name}, and the bag needs that name. `weldrel restore` gives the "
                    "study without a bag."
                )
        (folder / "audit").mkdir(exist_ok=True)
        (folder / "audit" / "manifest.json").write_bytes(archive.manifest_bytes(run))
        (folder / "audit" / "log.jsonl").write_bytes(b"".join(archive.chain().lines[: run.manifest.run]))
        (folder / "audit" / "README.txt").write_text(_HOW_TO_CHECK, "ascii")
        earlier = [each for each in archive.chain().runs if each.manifest.run <= run.manifest.run]
        for of_one_run in signatures.signatures_of(archive, earlier).values():
            for signature in of_one_run:
                signature.write(folder / "audit" / signatures.FOLDER / signature.name)
        info = {
            "External-Identifier": run.id,
            "Weldrel-Fingerprint": run.manifest.fingerprint,
            "Weldrel-Head": run.entry_hash,
        }
        bagit.make_bag(str(folder), info, checksums=["sha256"])
    return absent
