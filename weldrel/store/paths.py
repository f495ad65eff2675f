"""From the config's paths and patterns to files."""

import glob
import os
import re
import unicodedata
from pathlib import Path, PurePosixPath

from weldrel.base.errors import InputError, suggestion
from weldrel.base.files import is_litter

# A restored study keeps inputs that lay outside it under this folder.
MIRROR = "restored-inputs"
_UNTIDY = re.compile(r"//|/$|^$|(^|/)\.(/|$)")
_UP = "_up"
_ROOT = "_root"
_DRIVE = "_drive_"


def normalised(path: str) -> str:
    """As the tables and the archive name it. A config written on Windows works everywhere."""
    path = path.replace("\\", "/")
    # Most are plain already, and a campaign has tens of thousands.
    return PurePosixPath(path).as_posix() if _UNTIDY.search(path) else path


def is_meant(named: str | None, path: str) -> bool:
    """Whether the config means this file by a name, the end of its path, or by naming none."""
    return named is None or f"/{path}".endswith(f"/{normalised(named).lstrip('/')}")


def is_outside(path: str) -> bool:
    return path.startswith("/") or (path[1:2] == ":" and path[0].isalpha()) or ".." in path.split("/")


def mirrored(path: str) -> str:
    """Where a restored study keeps an input: always inside it."""
    path = normalised(path)
    if not is_outside(path):
        return path
    parts = [_UP if part == ".." else part or _ROOT for part in path.split("/")]
    return "/".join([MIRROR, *(re.sub(r"^([A-Za-z]):", rf"{_DRIVE}\1", part) for part in parts)])


def _unmirrored(path: str) -> str:
    parts = [{_UP: "..", _ROOT: ""}.get(part, part) for part in path.split("/")[1:]]
    return "/".join(re.sub(rf"^{_DRIVE}([A-Za-z])", r"\1:", part) for part in parts)


def locate(root: Path, path: str) -> Path:
    return Path(locate_text(root, path))


def locate_text(root: Path, path: str) -> str:
    """The same as text, which is several times quicker to make."""
    return os.path.join(root, mirrored(path) if is_outside(path) and (root / MIRROR).is_dir() else path)


def find_file(root: Path, path: str) -> str:
    path = normalised(path)
    # macOS stores accents and Japanese voicing marks as characters of their own.
    for spelling in (path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path)):
        if os.path.exists(locate(root, spelling)):
            return spelling
    folder = locate(root, path).parent
    hint = suggestion(PurePosixPath(path).name, sorted(os.listdir(folder))) if os.path.isdir(folder) else ""
    raise InputError(f"there is no file {path}.{hint or ' Paths start at the folder of config.yaml.'}")


def find_table(root: Path, path: str) -> str:
    if not locate(root, found := find_file(root, path)).is_file():
        raise InputError(f"{found} is not a file.")
    return found


def find_records(root: Path, pattern: str) -> list[str]:
    """In natural order: day2 comes before day10. A name that exists is never taken for a pattern."""
    pattern = normalised(pattern)
    if os.path.exists(locate(root, pattern)) or not re.search(r"[*?\[]", pattern):
        return [find_file(root, pattern)]
    moved = is_outside(pattern) and (root / MIRROR).is_dir()
    searched = mirrored(pattern) if moved else pattern
    matches = _matches(root, searched) or _matches(root, searched.replace("[", "[[]"))
    if not matches:
        raise InputError(f"no file matches {pattern}. Paths start at the folder of config.yaml.")
    return sorted((_unmirrored(match) if moved else match for match in matches), key=_natural)


def _matches(root: Path, pattern: str) -> list[str]:
    # Loggers write .CSV, and Windows would match it: so must every other system.
    either_case = re.sub(
        r"(?<=\.)\w+$", lambda suffix: "".join(f"[{c.lower()}{c.upper()}]" for c in suffix[0]), pattern
    )
    found = [normalised(match) for match in glob.glob(either_case, root_dir=root, recursive=True)]
    deep = "**" in pattern
    # A pair of files is one record.
    data = {match[:-4] for match in found if match.lower().endswith(".dat")}
    found = [match for match in found if not (match.lower().endswith(".hdr") and match[:-4] in data)]
    return [
        match for match in found if not is_litter(match.rpartition("/")[2]) and not (deep and (root / match).is_dir())
    ]


def _natural(path: str) -> tuple[list[str], str]:
    return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", path)], path
