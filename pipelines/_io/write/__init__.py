"""Writes rows to files, which appear whole or not at all: `staging` writes, `targets` publishes.

May import core, and nothing else of `pipelines`.
"""
