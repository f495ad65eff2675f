"""Makes the archive's entry for this run: its inputs, results and software, chained to the runs before."""

from pathlib import Path

from weldrel.base.files import write_atomically
from weldrel.config.schema import Config
from weldrel.store.archive.log import Archive
from weldrel.store.archive.record import record_run
from weldrel.store.folder import REPORTS, RESULTS, WITNESS
from weldrel.store.inputs import changed
from weldrel.store.lock import archive_lock
from weldrel.store.plan import Plan
from weldrel.store.stamps import read_stamps
from weldrel.workflow.results import RESULT_FILES, check_results


def run(root: Path, plan: Plan, config: Config, log: list[str]) -> None:
    with archive_lock(root):
        # The report is valid only if every table that it read is. Those and its own outputs are the run's results.
        if REPORTS[0] not in check_results(root, plan, config).valid:
            raise changed(f"{RESULTS}/")
        report = read_stamps(root)["report"]
        results = {path: digest for path, digest in (report.read | report.written).items() if path in RESULT_FILES}
        record_run(root, plan, results)
        last = Archive(root).runs()[-1]
        write_atomically(root / WITNESS, last.entry_hash.encode() + b"\n")
    log.append(f"the last run in the archive is {last.id}, with head {last.entry_hash}")
