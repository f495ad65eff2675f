"""From files to channels and tables. `formats.open_record` opens any record."""
