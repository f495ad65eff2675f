"""The software of a run, as two files: weldrel as a wheel, and the version of every package installed beside it."""

import base64
import hashlib
import io
import os
import re
import sys
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from weldrel.store.folder import bundled
from weldrel.store.software import source_files

# Their hashes stand under these names among a manifest's versions.
WHEEL = "weldrel wheel"
PACKAGES = "installed packages"
FOLDER = "weldrel-software"
_WHEEL_FILE = "Wheel-Version: 1.0\nGenerator: weldrel\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def paths_of(software: Mapping[str, str]) -> dict[str, str]:
    """Return the paths of both files in a restored study, with their hashes. Release 1.0 stored neither."""
    names = {WHEEL: f"weldrel-{software.get('weldrel')}-py3-none-any.whl", PACKAGES: "installed.txt"}
    return {f"{FOLDER}/{name}": software[key] for key, name in names.items() if key in software}


def running_software() -> dict[str, bytes]:
    """Make both files for the weldrel that is running."""
    return {WHEEL: _wheel(), PACKAGES: _installed()}


def _installed() -> bytes:
    """List the installed packages as pip's constraints.

    The versions come from the folders' names, since reading every package's metadata would cost more than most stages.
    """
    found: dict[str, str] = {}
    for folder in filter(os.path.isdir, sys.path):
        for entry in os.listdir(folder):
            if match := re.fullmatch(r"([\w.]+)-(\d[\w.!+]*)(?:\.dist-info|(?:-py[\d.]+)?\.egg-info)", entry):
                found.setdefault(re.sub(r"[_.]+", "-", match[1]).lower(), match[2])
    return "".join(f"{name}=={found[name]}\n" for name in sorted(found) if name != "weldrel").encode()


def _wheel() -> bytes:
    """Pack the running weldrel as a wheel.

    It has no times and no compression, so that the same source gives the same bytes, and is stored once.
    """
    workflow = [bundled("Snakefile"), *bundled("rules").glob("*.smk"), *bundled("profiles").glob("*/config.yaml")]
    paths: dict[str, Path] = {f"bundled/{path.relative_to(bundled('')).as_posix()}": path for path in workflow}
    files = {f"weldrel/{name}": path.read_bytes() for name, path in sorted((paths | source_files()).items())}
    installed = metadata.distribution("weldrel")
    info = f"weldrel-{installed.version}.dist-info"
    files |= {f"{info}/{name}": (installed.read_text(name) or "").encode() for name in ("METADATA", "entry_points.txt")}
    files[f"{info}/WHEEL"] = _WHEEL_FILE.encode()
    record = ""
    for name, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
        record += f"{name},sha256={digest},{len(data)}\n"
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            # A plain Unix file, on whichever system it is written.
            entry.create_system = 3
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data)
    return buffer.getvalue()


def how_to_rebuild(software: Mapping[str, str]) -> str:
    """Write the instructions for making the environment of a restored run."""
    paths = list(paths_of(software))
    if not paths:
        return f"This run's archive does not hold its software. It was weldrel {software.get('weldrel')}.\n"
    extras = {"npTDMS": "tdms", "asammdf": "mdf", "dwdatareader": "dewesoft", "h5py": "hdf5", "mat-io": "matlab"}
    wanted = ",".join(extra for library, extra in extras.items() if library in software)
    requirement = f"{paths[0]}[{wanted}]" if wanted else paths[0]
    return (
        f"To compute this run with its own software, take Python {software.get('python')}. Beside config.yaml, run:\n"
        "    python -m venv environment\n"
        f'    environment/bin/python -m pip install -c {paths[-1]} "{requirement}"\n'
        "    environment/bin/python -m weldrel run\n"
        "On Windows, write environment\\Scripts\\python. The packages come from a package index; to do without one\n"
        "later, run the second command now with `download -d packages` for `install`, and keep that folder.\n"
    )
