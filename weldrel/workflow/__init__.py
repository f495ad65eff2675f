"""What connects the rules to the package: the plan of a run, and what a script is given. See docs/reruns.md."""
