"""Delimited text as people and loggers write it: the head is sniffed, and the bulk goes to a fast parser."""
