"""Which software computes a result. Source code is hashed, so that no change can go unversioned."""

import os
import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path

from weldrel.base.files import bytes_hash, data_hash
from weldrel.store.folder import PACKAGE, bundled

_CORE = ("weldrel", "numpy", "scipy", "numba", "pyarrow", "pydantic", "snakemake", "openpyxl", "xlsxwriter", "jinja2")
_READERS = ("npTDMS", "asammdf", "dwdatareader", "h5py", "mat-io", "xlrd")
_COUNTING = ("base/", "compiled/", "io/", "measurement/", "store/entries.py", "stress/", "bundled/scripts/count.py")
_SOURCE_SUFFIXES = (".py", ".toml", ".html", ".css", ".yaml")
_FITTING = ("reliability/",)


@cache
def versions() -> dict[str, str]:
    found = {}
    for name in (*_CORE, *_READERS):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found | {"python": platform.python_version(), "weldrel source": source_hash()[:16]}


def source_files() -> dict[str, Path]:
    """Find the package, the scripts and the rules, by their names within an installed package."""
    found: dict[str, Path] = {}
    for folder, inner, names in os.walk(PACKAGE):
        inner[:] = [name for name in inner if name not in ("__pycache__", "bundled")]
        prefix = f"{Path(folder).relative_to(PACKAGE).as_posix()}/".removeprefix("./")
        found |= {prefix + name: Path(folder, name) for name in names if name.endswith(_SOURCE_SUFFIXES)}
    for path in (*bundled("scripts").glob("*.py"), *bundled("rules").glob("*.smk")):
        found[f"bundled/{path.parent.name}/{path.name}"] = path
    return found


@cache
def _sources() -> dict[str, str]:
    return {name: bytes_hash(path.read_bytes()) for name, path in sorted(source_files().items())}


def computes_alike(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """Tell whether two sets of versions agree in all that a number can depend on."""
    names = ("weldrel source", "numpy", "scipy", *(name for name in _READERS if name in one and name in other))
    return all(one.get(name) == other.get(name) for name in names)


def source_hash(*prefixes: str) -> str:
    return data_hash({name: digest for name, digest in _sources().items() if name.startswith(prefixes or "")})


@cache
def counting_version() -> str:
    """Hash the code and the libraries that read or count a record."""
    libraries = {
        name: version
        for name, version in versions().items()
        if name in (*_READERS, "numpy", "numba", "pyarrow", "scipy", "openpyxl")
    }
    return data_hash([source_hash(*_COUNTING), libraries])


def fitting_version() -> str:
    return source_hash(*_FITTING)
