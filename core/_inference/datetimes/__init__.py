"""Parses dates and times: their patterns, the order of day and month, zones and daylight saving.

Start at `time_column`. May import the rest of `_inference`.
"""
