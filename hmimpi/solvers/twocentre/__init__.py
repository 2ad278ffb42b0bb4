"""One electron bound to two clamped point nuclei, in atomic units."""
