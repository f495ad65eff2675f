"""Inspections. They are part of `assess`, since the cracks that they find can void a pass."""
