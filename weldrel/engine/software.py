"""Which software computes a result. Source code is hashed, so that no change can go unversioned."""

import platform
from functools import cache
from importlib import metadata

from weldrel.base.hashing import data_hash, file_hash
from weldrel.engine.folder import PACKAGE

_CORE = ("weldrel", "numpy", "scipy", "numba", "pyarrow", "pydantic", "snakemake", "openpyxl", "xlsxwriter", "jinja2")
_READERS = ("npTDMS", "asammdf", "dwdatareader", "h5py", "xlrd")
_COUNTING: tuple[str, ...] = ("compiled/", "readers/", "signals/", "fatigue/rainflow", "fatigue/damage", "stages/count")
_COUNTING += ("base/ahead.py", "base/arrays.py", "base/constants.py")
_FITTING = ("fatigue/sn.py", "fatigue/censored.py", "stages/strengths/work.py")


@cache
def versions() -> dict[str, str]:
    found = {}
    for name in (*_CORE, *_READERS):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found | {"python": platform.python_version(), "weldrel source": source_hash()[:16]}


@cache
def _sources() -> dict[str, str]:
    files = (path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".toml", ".html", ".css", ".svg"))
    named = {path.relative_to(PACKAGE).as_posix(): path for path in files}
    return {name: file_hash(named[name]) for name in sorted(named) if not name.startswith("bundled/")}


def source_hash(*prefixes: str) -> str:
    return data_hash({name: digest for name, digest in _sources().items() if name.startswith(prefixes or "")})


def counting_version() -> str:
    """Changes with anything that reads or counts a record, and with nothing that comes after."""
    libraries = {
        name: version
        for name, version in versions().items()
        if name in (*_READERS, "numpy", "numba", "pyarrow", "scipy", "openpyxl")
    }
    return data_hash([source_hash(*_COUNTING), libraries])


def fitting_version() -> str:
    return source_hash(*_FITTING)
