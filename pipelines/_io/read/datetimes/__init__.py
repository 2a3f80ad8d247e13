"""Parses dates and times: their patterns, the order of day and month, zones and daylight saving.

May import the data types and helpers of `read`, but neither `formats` nor `inference`.
"""
