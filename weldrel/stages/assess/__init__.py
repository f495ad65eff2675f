"""Bounds of load and strength → verdicts, lives, remedies and the fleet."""
