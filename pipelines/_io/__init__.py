"""The sources and sinks of a job. `base` says what they must do, and `schemes` lists them.

May import core, the transforms and the modules of `pipelines`, but neither `_cli` nor `_jobs`.
"""
