"""Distance and interpolation, in the plane and on the globe.

Imports no other folder of kernels.
"""
