"""`weldrel show` and `weldrel explain`."""

import csv
import io
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError, suggestion
from weldrel.cli.encoding import print_csv
from weldrel.cli.text import print_fitted, printable
from weldrel.store.archive.log import Archive
from weldrel.store.folder import CONFIG
from weldrel.workflow.pipeline import is_current, parse_config, read_result


def warn_if_stale(root: Path) -> None:
    """Warn if the study has changed since the run that made its results."""
    if not is_current(root):
        print(
            "Warning: out of date. These results are not from a whole run on these inputs; `weldrel run` updates them.",
            file=sys.stderr,
        )


def show_table(root: Path, name: str, as_csv: bool) -> None:
    """Print a result table: fitted to the terminal, or as CSV with every digit."""
    table = read_result(root, name.removesuffix(".parquet"))
    warn_if_stale(root)
    names = table.column_names
    if as_csv:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(names)
        writer.writerows(map(_inert, row) for row in _rows(table))
        print_csv(text.getvalue())
        return
    # Each block of columns repeats the first two, and a file's name is too long for that.
    if names[1:2] == ["record"]:
        names[1:3] = reversed(names[1:3])
    print_fitted(names, [[_shown(cell) for cell in row] for row in _rows(table.select(names))], keys=2)


def _rows(table: Any) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.to_pylist() for column in table.columns), strict=True)


def _shown(cell: Any) -> str:
    if cell is None:
        return ""
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def _inert(cell: Any) -> Any:
    """Quote a text such as `=1+1`, which a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def explain_verdict(root: Path, assessment: str, joint: str) -> None:
    """Print one verdict's calculation from the latest archived run, down to its files' hashes."""
    from weldrel.io.spreadsheets.settings import Setting
    from weldrel.report.chapters.working import calculation, sources
    from weldrel.report.results import Results
    from weldrel.store.archive.tables import tables_of
    from weldrel.tables.report import ListedSetting

    archive = Archive(root)
    if not archive.runs():
        raise InputError("there is no archived run to explain yet. `weldrel run` makes one.")
    run = archive.find("latest")
    manifest = run.manifest
    tables = tables_of(archive, run)
    gauge_list = [
        Setting(joint=row.joint, line=row.line, key=row.key, value=json.loads(row.value))
        for row in tables[ListedSetting]
    ]
    config = parse_config(archive.objects.read(manifest.inputs[CONFIG]), gauge_list)
    for kind, name, known in (("assessment", assessment, config.assessments), ("joint", joint, config.joints)):
        if name not in known:
            raise InputError(
                f'there is no {kind} "{name}".{suggestion(name, known)} The study has: {", ".join(known) or "none"}.'
            )
    warn_if_stale(root)

    results = Results(config, tables)
    for step in [*calculation(results, assessment, joint), sources(results, assessment, joint)]:
        print(printable(step.title))
        for line in step.lines:
            print(f"  {printable(line)}")
        print()
    print(f"Run {run.id}, {manifest.time}, weldrel {manifest.software['weldrel']}. Fingerprint {manifest.fingerprint}")
