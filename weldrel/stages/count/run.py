"""The job that counts one record, and hashes it meanwhile if it is new."""

from concurrent.futures import ThreadPoolExecutor

from weldrel.errors import about
from weldrel.readers.formats import library_errors, open_record
from weldrel.readers.options import Options
from weldrel.signals.tally import Repairs
from weldrel.stages.count.passes import Passes
from weldrel.stages.job import Job
from weldrel.study.folder import count_path
from weldrel.study.inputs import hashed, require_unchanged
from weldrel.study.paths import locate


def run(job: Job, key: str, threads: int) -> None:
    task = job.plan.tasks[key]
    recipe, files = job.plan.recipes[task["recipe"]], [job.plan.files[path] for path in task["files"]]
    fitted = {}
    if any(signal["slope"] is None for signal in recipe["signals"]):
        fitted = {row["strength"]: row["slope"] for row in job.rows("strength_bounds")}
    slopes = [signal["slope"] or fitted[signal["strength"]] for signal in recipe["signals"]]
    repairs = Repairs(recipe["despike_mpa"], recipe["lowpass_hz"], task["exclude_km"])
    with ThreadPoolExecutor(1) as hasher:
        hashing = hasher.map(lambda file: hashed(job.root, file), files)
        try:
            path, options = locate(job.root, task["record"]), Options(**recipe["format"])
            with about(task["record"]), library_errors(), open_record(path, options) as record:
                count = Passes(record, recipe, slopes, repairs, threads).count()
            list(hashing)
        finally:
            # Also after an error: a file that is still being written is the likelier cause.
            for file in files:
                require_unchanged(job.root, file)
    count.save(job.root / count_path(key))
