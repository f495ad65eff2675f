"""Fracture toughness: design CTOD and Charpy energy."""
