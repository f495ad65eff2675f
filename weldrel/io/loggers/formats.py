"""Which module reads which file. A module offers `open_record(path, options)`."""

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
class Format:
    """Known by its first bytes, or failing that by its suffix. `extra` installs the library that it needs."""

    module: str
    magic: tuple[bytes, ...] = ()
    suffixes: tuple[str, ...] = ()
    extra: str | None = None


TEXT = Format("text")
WORKBOOK = Format("workbook", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), (".xlsx", ".xlsm"))
LVM = Format("lvm", (b"LabVIEW Measurement", b"\xef\xbb\xbfLabVIEW Measurement"))
TAFFMAT = Format("taffmat", suffixes=(".hdr",))
PARQUET = Format("parquet", (b"PAR1",), (".parquet",))
GPS = Format("gps", suffixes=(".gpx", ".nmea", ".nma"))
UFF = Format("uff", suffixes=(".uff", ".unv", ".uf", ".bunv", ".uff58"))
MATLAB_HDF5 = Format("matlab_hdf5", (b"MATLAB 7.3",), extra="hdf5")
_CONTENTS = {
    # A recorder may put its own stamp before each sentence.
    GPS: re.compile(rb"<gpx[\s>]|^[^$\n]{0,60}\$[A-Z]{2}(?:RMC|GGA),\d*\.?\d*,", re.M),
    UFF: re.compile(rb"\A\s* {4}-1 *\r?\n +(?:58b .*|58|151|164) *\r?\n.*[A-Za-z]"),
}
FORMATS = (
    PARQUET,
    GPS,
    Format("tdms", (b"TDSm",), (".tdms",), "tdms"),
    Format("mdf", (b"MDF     ", b"UnFinMF "), (".mf4", ".mdf"), "mdf"),
    Format("imc", (b"|CF,",)),
    Format("ks2", suffixes=(".ks1", ".ks2", ".ks3")),
    LVM,
    TAFFMAT,
    UFF,
    Format("dewesoft", suffixes=(".d7d", ".d7z", ".dxd", ".dxz"), extra="dewesoft"),
    Format("rpc3", (b"FORMAT\x00", b"FORMAT" + b" " * 26), (".rsp", ".rpc", ".drv", ".tim")),
    Format("hdf5", (b"\x89HDF",), (".h5", ".hdf5"), "hdf5"),
    MATLAB_HDF5,
    Format("matlab", (b"MATLAB 5",), (".mat",)),
    Format("catman", suffixes=(".bin",)),
    WORKBOOK,
)


def format_of(path: Path) -> Format:
    """By the file's first bytes, since its suffix often misleads."""
    if path.is_dir():
        return Format("folder")
    if not path.is_file():
        raise InputError("there is no such file.")
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError("the file is empty. Export it again.")
    if path.suffix.lower() == ".dat" and (header := companion_of(path)):
        with header.open("rb") as file:
            if b"NUM_SERIES" in file.read(1 << 16):
                return TAFFMAT
    # Not every program that writes MATLAB 7.3 says so in the first line.
    if start.startswith(b"MATLAB") and start[512:516] == b"\x89HDF":
        return MATLAB_HDF5
    known = [
        known
        for known in FORMATS
        # A zip file is a workbook only if no logger claims its suffix.
        if (start.startswith(known.magic) and known is not WORKBOOK)
    ]
    known += [known for known in FORMATS if path.suffix.lower() in known.suffixes]
    known += [each for each, content in _CONTENTS.items() if content.search(start)]
    return known[0] if known else WORKBOOK if start.startswith(WORKBOOK.magic) else TEXT


@contextmanager
def library_errors() -> Iterator[None]:
    """The libraries answer a damaged file with any exception at all."""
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
        if (found := format_of(path)).extra:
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
