"""From the solvers' results to a level's g, energy and spin structure, with their uncertainties. It is serial."""
