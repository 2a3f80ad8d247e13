"""Infers from a table's names and cells what its columns are, for frames and files alike.

`roles` finds the time and the values, `datetimes` and `numbers` read them, and `missing_key`
notices several series. May import `_table` and `_options`.
"""
