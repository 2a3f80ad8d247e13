"""The loops that run the paper's methods over rows, with or without the safeguards.

May import every other folder of kernels but `trend`.
"""
