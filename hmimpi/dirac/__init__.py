"""The Dirac solver as a theorist uses it: `solve_dirac`, the `DiracSolution` that it gives, and that one's file."""
