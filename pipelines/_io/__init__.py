"""The sources and sinks of a job.

May import core and the transforms, but neither `_cli` nor `_jobs`.
"""
