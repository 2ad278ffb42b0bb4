"""From curves and three-body levels to g factors and their uncertainties. No MPI, and no files."""
