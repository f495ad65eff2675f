"""Design values of critical CTOD from few tests, and the scatter of Charpy energy."""
