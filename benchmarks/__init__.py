"""Comparisons with peers and papers. Run each as `python -m benchmarks.<name>`."""
