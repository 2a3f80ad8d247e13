"""How well each method repairs, on the paper's data: `python -m benchmarks.evaluation`."""
