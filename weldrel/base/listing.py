"""Which files in a folder are the user's."""

from pathlib import Path


def is_litter(name: str) -> bool:
    """Hidden files, and what Office, Windows and macOS leave beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def files_in(folder: Path) -> list[Path]:
    return sorted((path for path in folder.iterdir() if path.is_file() and not is_litter(path.name)), key=str)


def companion_of(path: Path) -> Path | None:
    """The other file of a TAFFmat pair: samples in `.DAT`, described in `.HDR`."""
    other = {".dat": ".hdr", ".hdr": ".dat"}.get(path.suffix.lower())
    spellings = [other.upper(), other][:: 1 if path.suffix.isupper() else -1] if other else []
    return next((found for suffix in spellings if (found := path.with_suffix(suffix)).is_file()), None)


def is_second_of_pair(path: Path) -> bool:
    return path.suffix.lower() == ".hdr" and companion_of(path) is not None
