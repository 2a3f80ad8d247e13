"""Repairs wrong points in multivariate time series under a speed limit."""
