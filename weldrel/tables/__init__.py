"""Typed result tables: one class for each row, and Parquet underneath."""
