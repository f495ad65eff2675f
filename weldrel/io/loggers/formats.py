"""Choosing the reader for a file. Each reader is a module of this package with `open_record(path, options)`."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import companion_of
from weldrel.base.process import refuse_nothing
from weldrel.io.options import Options
from weldrel.io.record import Record


@dataclass(frozen=True)
class FileFormat:
    """A file format, which is known by its first bytes (`magic`), or failing that by its suffix.

    `module` is its reader, and `extra` is the optional part of weldrel that installs the library which the reader
    needs.
    """

    module: str
    magic: tuple[bytes, ...] = ()
    suffixes: tuple[str, ...] = ()
    extra: str | None = None


TEXT = FileFormat("text")
WORKBOOK = FileFormat("workbook", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), (".xlsx", ".xlsm"))
LVM = FileFormat("lvm", (b"LabVIEW Measurement", b"\xef\xbb\xbfLabVIEW Measurement"))
TAFFMAT = FileFormat("taffmat", suffixes=(".hdr",))
PARQUET = FileFormat("parquet", (b"PAR1",), (".parquet",))
GPS = FileFormat("gps", suffixes=(".gpx", ".nmea", ".nma"))
UFF = FileFormat("uff", suffixes=(".uff", ".unv", ".uf", ".bunv", ".uff58"))
MATLAB_HDF5 = FileFormat("matlab_hdf5", (b"MATLAB 7.3",), extra="hdf5")
_CONTENTS = {
    # A recorder may put its own stamp before each sentence.
    GPS: re.compile(rb"<gpx[\s>]|^[^$\n]{0,60}\$[A-Z]{2}(?:RMC|GGA),\d*\.?\d*,", re.M),
    UFF: re.compile(rb"\A\s* {4}-1 *\r?\n +(?:58b .*|58|151|164) *\r?\n.*[A-Za-z]"),
}
FORMATS = (
    PARQUET,
    GPS,
    FileFormat("tdms", (b"TDSm",), (".tdms",), "tdms"),
    FileFormat("mdf", (b"MDF     ", b"UnFinMF "), (".mf4", ".mdf"), "mdf"),
    FileFormat("imc", (b"|CF,",)),
    FileFormat("ks2", suffixes=(".ks1", ".ks2", ".ks3")),
    LVM,
    TAFFMAT,
    UFF,
    FileFormat("dewesoft", suffixes=(".d7d", ".d7z", ".dxd", ".dxz"), extra="dewesoft"),
    FileFormat("rpc3", (b"FORMAT\x00", b"FORMAT" + b" " * 26), (".rsp", ".rpc", ".drv", ".tim")),
    FileFormat("hdf5", (b"\x89HDF",), (".h5", ".hdf5"), "hdf5"),
    MATLAB_HDF5,
    FileFormat("matlab", (b"MATLAB 5",), (".mat",)),
    FileFormat("catman", suffixes=(".bin",)),
    WORKBOOK,
)


def format_of(path: Path) -> FileFormat:
    """Tell a file's format. Its first bytes go before its suffix, which often misleads."""
    if path.is_dir():
        return FileFormat("folder")
    if not path.is_file():
        raise InputError("there is no such file.")
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError("the file is empty. Export it again.")
    if path.suffix.lower() == ".dat" and _has_taffmat_header(path):
        return TAFFMAT
    # Not every program that writes MATLAB 7.3 says so in the first line.
    if start.startswith(b"MATLAB") and start[512:516] == b"\x89HDF":
        return MATLAB_HDF5
    for known in FORMATS:
        # A zip file is a workbook only if no logger claims its suffix.
        if start.startswith(known.magic) and known is not WORKBOOK:
            return known
    for known in FORMATS:
        if path.suffix.lower() in known.suffixes:
            return known
    for known, content in _CONTENTS.items():
        if content.search(start):
            return known
    return WORKBOOK if start.startswith(WORKBOOK.magic) else TEXT


def _has_taffmat_header(path: Path) -> bool:
    header = companion_of(path)
    if header is None:
        return False
    with header.open("rb") as file:
        return b"NUM_SERIES" in file.read(1 << 16)


@contextmanager
def library_errors() -> Iterator[None]:
    """Turn any exception into an InputError, since the libraries answer a damaged file with all kinds of them."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).strip().splitlines()[0][:200] if str(error).strip() else type(error).__name__
        raise InputError(f"it cannot be read ({cause}). It may be damaged or cut off: export it again.") from error


def open_record(path: Path, options: Options | None = None) -> Record:
    """Open a file with its format's reader. A missing library is an error that says how to install it."""
    with library_errors():
        found = format_of(path)
        if found.extra:
            refuse_nothing()
        try:
            module = importlib.import_module(f"weldrel.io.loggers.{found.module}")
        except Exception as error:
            if not (found.extra and isinstance(error, ModuleNotFoundError)):
                raise InputError(
                    f"the library for this format does not load on this system ({str(error)[:200]}). The file may "
                    "well be sound: read it on another system, or export it as CSV."
                ) from error
            raise InputError(
                f"this format needs the package {error.name}, from the extra weldrel[{found.extra}]. "
                f'In weldrel\'s folder, with its environment active, run: pip install ".[{found.extra}]"'
            ) from error
        record: Record = module.open_record(path, options or Options())
    if not record.channels:
        record.close()
        raise InputError("it holds no channel of numbers.")
    return record
