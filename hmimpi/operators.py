"""Dirac's matrices, and the operators of a magnetic field, for `matrix_element` and `second_order`.

An operator is a function of one argument, which holds arrays of points. It returns an array, or a list of pairs of an
array and a constant 4 x 4 matrix. Units are atomic, with the magnetic field in the SI-based ones: a free spin has the
energy B/2 in a field B. docs/operators.md has examples.
"""

from hmimpi.dirac.standard_operators import ALPHA, BETA, SIGMA, hyperfine, zeeman

__all__ = ["ALPHA", "BETA", "SIGMA", "hyperfine", "zeeman"]
