"""Hyperfine and Zeeman structure: a level's coefficients, its sublevels and lines. No MPI, and no files."""
