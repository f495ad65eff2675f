"""`weldrel init`: starting a study, empty or as the example."""

import os
import shutil
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.store.folder import CONFIG, PACKAGE, bundled


def start_study(folder: Path, example: bool) -> None:
    """Write a commented config, or the example with its data. If any of those files exists, nothing is written."""
    # By its path in the new study, the file to copy.
    files = {}
    if example:
        data = bundled("data")
        files = {Path("data") / path.relative_to(data): path for path in data.rglob("*") if path.is_file()}
    files[Path(CONFIG)] = bundled(CONFIG) if example else PACKAGE / "config" / "template.yaml"
    for name in reversed(files):
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} already exists, and is never overwritten. Name another folder.")
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for name, source in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with source.open("rb") as original, (folder / name).open("xb") as copy:
            shutil.copyfileobj(original, copy)
    if example:
        print(f"The synthetic example is in {folder}. In that folder, type: weldrel run")
    else:
        print(f"A new study is in {folder}. Put your files under data/; `weldrel inspect FILE` gives config lines.")
