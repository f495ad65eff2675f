"""`weldrel show` and `weldrel explain`."""

import csv
import io
import sys
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError, suggestion
from weldrel.cli.encoding import print_csv
from weldrel.cli.text import print_fitted, printable
from weldrel.store.archive.log import Archive
from weldrel.store.folder import CONFIG
from weldrel.workflow.pipeline import is_current, parse_config, read_result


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
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerow(table.column_names)
        writer.writerows(map(_inert, row) for row in rows)
        print_csv(text.getvalue())
    else:
        cells = [
            ["" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in rows
        ]
        # Each block repeats the first two columns, and a file's name is too long for that.
        order = sorted(
            range(table.num_columns), key=lambda n: 2.5 if (n, table.column_names[n]) == (1, "record") else n
        )
        print_fitted([table.column_names[n] for n in order], [[row[n] for n in order] for row in cells], keys=2)


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a name such as `=1+1` as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def explain_verdict(root: Path, assessment: str, joint: str) -> None:
    """Print one verdict's calculation from the latest archived run, down to its files' hashes."""
    from weldrel.report.chapters.working import calculation, sources
    from weldrel.report.gauge_list import settings_in
    from weldrel.report.page.results import Results
    from weldrel.store.archive.tables import tables_of

    archive = Archive(root)
    if not archive.runs():
        raise InputError("there is no archived run to explain yet. `weldrel run` makes one.")
    run = archive.find("latest")
    manifest = run.manifest
    tables = tables_of(archive, run)
    config = parse_config(archive.objects.read(manifest.inputs[CONFIG]), settings_in(tables))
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
