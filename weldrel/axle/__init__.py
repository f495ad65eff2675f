"""Axles: strength design and equivalent stress, as Kozuka et al. describe them. Stresses are amplitudes in MPa."""
