"""weldrel: from raw records and fatigue tests to verdicts, a report and the archive.

Run it in a study's folder. Settings come from that folder's config.yaml, with --configfile and --config laid over it.
Each stage has a rule in rules/ and a script in scripts/. `snakemake -n` says which would run, and why.
docs/own-rules.md shows how to build on them.
"""


include: "rules/common.smk"
# Strength
include: "rules/sn_curves.smk"
include: "rules/strengths.smk"
# Load
include: "rules/count.smk"
include: "rules/trips.smk"
include: "rules/line.smk"
include: "rules/segments.smk"
include: "rules/signal.smk"
include: "rules/loads.smk"
# Life
include: "rules/cracks.smk"
include: "rules/assess.smk"
include: "rules/fleet.smk"
include: "rules/inspections.smk"
# Companion methods
include: "rules/psn.smk"
include: "rules/axles.smk"
include: "rules/toughness.smk"
# Results
include: "rules/report.smk"
include: "rules/archive.smk"


# A Snakefile that includes this one may have its own `all`.
if not study.user_has_rule_all():

    rule all:
        default_target: True
        input:
            rules.archive.output,
