"""The segment lengths worth trying. Otani et al. found 1 km long enough and 0.5 km too short, on one line."""

PREFERRED_KM = 1.0
CANDIDATE_KM = (0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0)
