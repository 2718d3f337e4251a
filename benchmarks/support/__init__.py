"""The jobs that the benchmarks share, and their timing."""
