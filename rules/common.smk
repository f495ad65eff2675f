"""What all rules share. docs/reruns.md says how outdated results are found.

A rule lists all that its script may reach: the tables under `input` and `output`, and the config's keys under `settings`.
Among the settings, `*` stands for every name, and `!` takes a key away. A file that a setting names counts by its content.
"""

from weldrel.config.base import TABLE_KEYS
from weldrel.workflow.rules import StudyRules

study = StudyRules.of(workflow, config, rules)

# What is known of each joint's strength and load. Every stage that works out a life starts from this.
EVIDENCE_TABLES = [
    "results/strength_bounds.parquet",
    "results/spectra.parquet",
    "results/trips.parquet",
    "results/components.parquet",
    "results/load_bounds.parquet",
    "results/places.parquet",
]
EVIDENCE_SETTINGS = ["strengths", "joints", "!joints.*.at", "routes", "reliability"]


def keys(section, *names):
    return [f"{section}.{name}" for name in names]


rule same_result:
    """Bring a result up to date that is asked for by another path, such as an absolute one.

    With no rule for that path, Snakemake would take the file as it is.
    """
    localrule: True
    input:
        "results/{file}",
    output:
        update("{folder}/results/{file}"),
    wildcard_constraints:
        folder=study.folder_spellings(),
        file=study.result_names(),
    log:
        "logs/same_result/{folder}/{file}.log",
    run:
        pass
