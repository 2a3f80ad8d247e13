"""Runs a method over series, whole or in pieces, and saves its state.

May import `_options`, `_table` and `_kernels`.
"""
