"""The Dirac g factor's response to an anomalous moment kappa, to all orders in Z alpha."""

import numpy as np

from hmimpi.solvers.fem.iterations import solve_linear
from hmimpi.solvers.fem.space import Field
from hmimpi.solvers.selfenergy.self_energy_results import Anomaly
from hmimpi.solvers.twocentre.dirac import Minmax
from hmimpi.solvers.twocentre.ground_state import GroundState


def anomaly(state: GroundState[Minmax]) -> Anomaly:
    """The moment's magnetic part gives 2 (n1 - n2 - n3 + n4) along the axis and 2 (n1 + n3) across it. Collective.

    Its electric part multiplies the integrand of the minmax form, the norm and the integrals for g by 1 + eps V,
    with eps = kappa/c^2. That needs a linear response: for a finite eps the weight changes sign near a nucleus.
    """
    problem = state.problem
    space, u, V, c = problem.space, state.field, problem.V, problem.c
    integral, rho = space.domain.integral, space.domain.geometry.rho
    form, norm, w = problem.form(state.energy), problem.norm(state.energy), problem.w(state.energy)
    energy_slope = u.quadratic([(V * weight, operator) for weight, operator in form])

    def project(x: Field) -> Field:
        overlap = integral(sum(weight * x(operator) * u(operator) for weight, operator in norm))  # type: ignore[arg-type]
        return Field(space, x.coefficients - overlap * u.coefficients)

    source = [(-V * weight * u(operator), operator) for weight, operator in form]
    source += [(energy_slope * weight * u(operator), operator) for weight, operator in norm]
    du = solve_linear(space, state.factor, form, source, project)

    f, df = problem.components(u, state.energy), problem.components(du, state.energy)
    for i in range(4):  # the weight, shared between the two factors of each product, and the change of w with E
        df[i] = df[i] + (V / 2 - (i > 1) * energy_slope * w / c**2) * f[i]
    norm_slope = 2 * integral(sum(a * b for a, b in zip(f, df, strict=True)))  # type: ignore[arg-type]

    def g_slope(sign: int) -> np.ndarray:
        """Of g = 4 c <rho (f1 f4 -+ f2 f3)>, over the norm."""
        change = df[0] * f[3] + f[0] * df[3] + sign * (df[1] * f[2] + f[1] * df[2])
        return 4 * c * integral(rho * (change - norm_slope * (f[0] * f[3] + sign * f[1] * f[2])))

    n2, n3, n4 = (integral(part**2) for part in f[1:])
    return Anomaly(float(g_slope(-1) / c**2 - 4 * (n2 + n3)), float(g_slope(1) / c**2 - 2 * (n2 + n4)))
