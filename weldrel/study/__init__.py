"""A study folder: its config, its input files, its tables and the plan of a run."""
