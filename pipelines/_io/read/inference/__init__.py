"""Infers the columns' roles (`first_rows`), then their types and how times are written (`scan`).

May import the rest of `read`, but for `planning`, `plan` and `transform`, which use its results.
"""
