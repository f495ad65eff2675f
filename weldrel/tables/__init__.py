"""The result tables: a class for each one's rows, in a module for each subject.

`row` says how a table is declared, `table` holds its rows and stores them as Parquet, `registry` lists all tables, and
`agreement` compares two computations of one.
"""
