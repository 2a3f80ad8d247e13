"""What the command line has, for Python: its summary and report, and its reader and writer.

May import the rest of `pipelines`. `mtcsc` and `mtcsc.transforms` load these names on first use.
"""
