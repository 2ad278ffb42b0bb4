"""The one-loop self-energy's part of g, of order alpha^5, for clamped nuclei. docs/self-energy.md derives it.

The field and the spin lie along the unit vector b, which is the axis z or the direction y across it:

    H(s, t) = H_0 + s A.p + t W.p + s t (A.W - p^2/4),    A = b x r/2,    W = b x grad V/4

[X] stands for 4 d^2 X/ds dt at s = t = 0. This is hmimpi's own derivation, and has not been peer reviewed.
"""
