"""`config.yaml`: its schema, and reading it with messages that name the line.

The docstrings of the sections and of their fields are the text of the manual's reference, `docs/config.md`.
"""
