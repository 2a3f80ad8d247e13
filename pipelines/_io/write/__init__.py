"""Writes rows to files, which appear whole or not at all."""
