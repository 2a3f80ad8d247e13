"""Decides whether a repair that the paper proposes is made, and estimates a limit.

May import `paper` and `geometry`.
"""
