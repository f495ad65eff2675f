"""The archive: every run with its inputs, results and software, in a chain of hashes."""
