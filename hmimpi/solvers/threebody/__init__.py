"""Two nuclei of unit charge and one electron, with no adiabatic approximation.

With the electron's position x = r/R in the frame of the nuclei, and L the projection on their axis,

    psi = R^(-5/2) sum_L sqrt((2N + 1)/(8 pi^2)) D^N*_(M,L) exp(i L phi) f_L(R, x)

f_-L = (-1)^L f_L for natural parity; unnatural parity has the opposite sign and no L = 0. The
unknowns are F_0 = f_0 and F_L = sqrt(2) f_L, stored as arrays indexed [R, electronic function].
"""
