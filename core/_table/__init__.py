"""Arrow in and out: the columns that are read and added, times, keys and the order of rows.

May import `_options`.
"""
