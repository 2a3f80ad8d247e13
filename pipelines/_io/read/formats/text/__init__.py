"""What text formats build on: encodings, blocks of lines, and the dialect and header of CSV.

May import `formats.reader` and the helpers of `read`, but no format's own module.
"""
