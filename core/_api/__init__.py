"""The public callables, their results, and the summary and warnings about a run.

May import all the rest of core.
"""
