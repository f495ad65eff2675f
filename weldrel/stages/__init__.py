"""One folder for each stage: its declaration, config, tables, work and chapter.

`count` and `archive` write no tables, and are part of every run.
"""

# In an order in which they can run. It is also the order of the report's chapters.
STAGES = ("strengths", "segments", "loads", "assess", "psn", "axles", "toughness", "report")
