"""weldrel: from raw records and fatigue tests to verdicts, a report and the archive.

records ──count──▶ segments ──▶ loads ─┐
fatigue tests ──▶ strengths ───────────┴─▶ assess ─┐
psn, axles, toughness ─────────────────────────────┴─▶ report ──▶ archive

Run it in a study's folder. Settings come from that folder's config.yaml, with --configfile and --config laid over it.
Each stage has a rule file of its name. `snakemake -n` says which are due, and why.
"""

from weldrel.stages import STAGES


include: "rules/common.smk"
include: "rules/count.smk"


for stage in STAGES:

    include: f"rules/{stage}.smk"


include: "rules/archive.smk"


rule all:
    default_target: True
    input:
        rules.archive.output,
