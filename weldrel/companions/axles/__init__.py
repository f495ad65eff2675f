"""Axles: the design check, and the equivalent stress of a round trip."""
