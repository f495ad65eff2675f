"""What chapters are built from: blocks, charts, and one run's results."""
