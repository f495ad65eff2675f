"""weldrel: from raw records and fatigue tests to verdicts, a report and the archive.

records ──count──▶ segments ──▶ loads ─┐
fatigue tests ──▶ strengths ───────────┴─▶ assess ─┐
psn, axles, toughness ─────────────────────────────┴─▶ report ──▶ archive

Run it in a study's folder. Settings come from that folder's config.yaml.
"""


include: "rules/common.smk"
include: "rules/start.smk"
include: "rules/fit.smk"
include: "rules/count.smk"
include: "rules/segment.smk"
include: "rules/assess.smk"
include: "rules/extend.smk"
include: "rules/report.smk"
include: "rules/archive.smk"


rule all:
    default_target: True
    input:
        rules.archive.output,
