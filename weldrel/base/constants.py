"""Physical constants."""

# m/s²; also newtons per kgf, and so MPa per kgf/mm² and joules per kgf·m.
GRAVITY = 9.80665
