"""The one reader of people's tables, and the one writer.

Callers use `read.read_table`, or `sniff.table_or_else` for a file that may not be a table. Behind those, `sources` cuts
the file into cells, `header` finds the header, `columns` says what its cells mean, and `numbers` and `dates` read the
values.
"""
