"""`weldrel show` and `weldrel explain`."""

import csv
import sys
from pathlib import Path
from typing import Any

from weldrel.archive.log import Archive
from weldrel.archive.record import is_current
from weldrel.cli.text import print_columns, printable
from weldrel.errors import InputError, suggestion
from weldrel.study.config.load import parse_config
from weldrel.study.folder import CONFIG, table_path
from weldrel.study.tables import from_bytes, read_result


def warn_if_stale(root: Path) -> None:
    if not is_current(root):
        print(
            "Warning: out of date. These results are not from a whole run on these inputs; `weldrel run` updates them.",
            file=sys.stderr,
        )


def show_table(root: Path, name: str, as_csv: bool) -> None:
    table = read_result(root, name.removesuffix(".parquet"))
    warn_if_stale(root)
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    if as_csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(table.column_names)
        writer.writerows(map(_inert, row) for row in rows)
    else:
        cells = [
            ["" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in rows
        ]
        print_columns(table.column_names, cells)


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a name such as `=1+1` as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def explain_verdict(root: Path, assessment: str, joint: str) -> None:
    from weldrel.report.calculation import calculation, sources
    from weldrel.report.results import Results

    archive = Archive(root)
    if not archive.runs():
        raise InputError("there is no archived run to explain yet. `weldrel run` makes one.")
    run = archive.find("latest")
    manifest = run.manifest
    config = parse_config(archive.objects.read(manifest.inputs[CONFIG]))
    for kind, name, known in (("assessment", assessment, config.assessments), ("joint", joint, config.joints)):
        if name not in known:
            raise InputError(
                f'there is no {kind} "{name}".{suggestion(name, known)} The study has: {", ".join(known) or "none"}.'
            )
    warn_if_stale(root)

    def table(name: str) -> Any:
        digest = manifest.results.get(table_path(name))
        return from_bytes(archive.objects.read(digest)) if digest else None

    results = Results(config, table, manifest.inputs, config.language)
    for step in [*calculation(results, assessment, joint), sources(results, assessment, joint)]:
        print(printable(step.title))
        for line in step.lines:
            print(f"  {printable(line)}")
        print()
    print(f"Run {run.id}, {manifest.time}, weldrel {manifest.software['weldrel']}. Fingerprint {manifest.fingerprint}")
