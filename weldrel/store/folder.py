"""Where things lie in a study, and in the installation."""

from pathlib import Path

CONFIG = "config.yaml"
RESULTS = "results"
ARCHIVE = "archive"
LOGS = "logs"
# Everything under here can be deleted: it only saves work.
WORK = ".weldrel"
PLAN = f"{WORK}/plan.json"
# The id of the latest plan, by which a job knows that it has been overtaken.
PLAN_ID = f"{WORK}/plan-id"
STAMPS = f"{WORK}/stamps"
# The output of the rule `archive`, and so of a whole run.
FINISHED = f"{WORK}/finished"
PROBLEMS = f"{WORK}/problems"
PROGRESS = f"{WORK}/progress"
COUNTS = f"{WORK}/counts"
BATCHES = f"{WORK}/batches"
TRIPS = f"{WORK}/trips"
STRETCHES = f"{WORK}/stretches"
JOINED = f"{WORK}/joined"
SNAKEMAKE_LOG = f"{WORK}/snakemake.log"
# The hash of the last run that this study archived. Kept outside the archive, it shows if that was cut short.
WITNESS = f"{WORK}/archived"
REPORTS = (f"{RESULTS}/report.html", f"{RESULTS}/report.xlsx")
PACKAGE = Path(__file__).resolve().parent.parent


def table_path(name: str) -> str:
    return f"{RESULTS}/{name}.parquet"


def findings_path(stage: str) -> str:
    return f"{WORK}/findings/{stage}.json"


def bundled(name: str) -> Path:
    """Find a file of the workflow or the example. A checkout comes first: an editable install has an old copy."""
    checkout = PACKAGE.parent
    is_checkout = (checkout / "Snakefile").is_file() and (checkout / "rules" / "count.smk").is_file()
    return (checkout if is_checkout else PACKAGE / "bundled") / name


SNAKEFILE = str(bundled("Snakefile"))
"""The path that a user's own Snakefile includes."""
