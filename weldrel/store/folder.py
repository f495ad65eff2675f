"""Where things lie in a study, and in the installation."""

from pathlib import Path

CONFIG = "config.yaml"
RESULTS = "results"
ARCHIVE = "archive"
# Everything under here can be deleted: it only saves work.
WORK = ".weldrel"
PLAN = f"{WORK}/plan.json"
# The stages' keys in the latest run, by which a job knows that it has been overtaken.
KEYS = f"{WORK}/keys.json"
PROBLEMS = f"{WORK}/problems"
PROGRESS = f"{WORK}/progress"
COUNTS = f"{WORK}/counts"
BATCHES = f"{WORK}/batches"
TRIPS = f"{WORK}/trips"
STRETCHES = f"{WORK}/stretches"
JOINED = f"{WORK}/joined"
SNAKEMAKE_LOG = f"{WORK}/snakemake.log"
# The last head that this study wrote, kept outside the archive.
WITNESS = f"{WORK}/archived"
REPORTS = (f"{RESULTS}/report.html", f"{RESULTS}/report.xlsx")
PACKAGE = Path(__file__).resolve().parent.parent


def table_path(name: str) -> str:
    return f"{RESULTS}/{name}.parquet"


def findings_path(stage: str) -> str:
    return f"{WORK}/findings/{stage}.json"


def stamp_path(stage: str) -> str:
    return f"{WORK}/stamps/{stage}.json"


def bundled(name: str) -> Path:
    """A file of the workflow or the example. A checkout comes first: an editable install holds a stale copy."""
    checkout = PACKAGE.parent
    is_checkout = (checkout / "Snakefile").is_file() and (checkout / "rules" / "count.smk").is_file()
    return (checkout if is_checkout else PACKAGE / "bundled") / name
