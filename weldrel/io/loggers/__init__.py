"""One reader for each logger format. `formats.py` picks the reader for a file."""
