"""MTCSC-G, which sees the whole series."""
