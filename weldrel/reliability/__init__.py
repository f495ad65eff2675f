"""From the statistics of load and strength to failure probability and life."""
