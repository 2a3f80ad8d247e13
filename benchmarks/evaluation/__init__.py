"""How well each method repairs real data and the paper's: `python -m benchmarks.evaluation`."""
