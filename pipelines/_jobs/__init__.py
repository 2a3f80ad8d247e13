"""Builds and runs the two jobs, `clean` and `stream`, from a source to a sink."""
