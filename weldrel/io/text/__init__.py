"""Delimited text, such as CSV.

`source` finds a file's encoding, `layout` finds its names, units and first row of data, and `bulk` streams its numbers
through the compiled parser in `kernel`. The other modules read single cells and the lines above the data.
"""
