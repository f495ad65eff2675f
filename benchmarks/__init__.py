"""Speed, memory and calibration, measured beside peers in one run. `make bench` prints the tables in the docs."""
