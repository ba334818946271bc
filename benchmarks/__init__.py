"""rpgt beside Storm, SciPy and SymPy. Run `python -m benchmarks` from the repository root."""
