"""Which files in a folder are the user's."""

from pathlib import Path


def is_litter(name: str) -> bool:
    """Hidden files, and what Office, Windows and macOS leave beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def files_in(folder: Path) -> list[Path]:
    return sorted((path for path in folder.iterdir() if path.is_file() and not is_litter(path.name)), key=str)
