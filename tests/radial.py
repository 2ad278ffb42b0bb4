"""The 1s state of one extended nucleus from the radial Dirac equations, by Taylor series in 50 digits.

It shares no code with the package. With V = -Z u/r and u'' = -r n/N, where n is the charge density and N its norm:

    r G' = G + ((W + m c^2) r + Z u) F/c,    r F' = -F - ((W - m c^2) r + Z u) G/c,    g = (2/3)(1 + 2 dW/d(m c^2))
"""

from decimal import Decimal, localcontext
from itertools import pairwise

from published import C

TERMS, FM = 38, 1 / Decimal("52917.7210903")


def value(series, step):
    total = 0
    for term in reversed(series):
        total = total * step + term
    return total


def product(a, b, k):
    """The k-th term of the product of two series."""
    return sum(a[j] * b[k - j] for j in range(max(0, k - len(b) + 1), min(k + 1, len(a))))


def integral(series, start):
    return [start, *(term / k for k, term in enumerate(series[: TERMS - 1], start=1))]


def times_r(series, r):
    return [product([r, 1], series, k) for k in range(TERMS)]


def density(shape, width, r):
    """The series of n about r."""
    if shape == "gaussian":
        n = [(-((r / width) ** 2)).exp()]
        for k in range(1, TERMS):
            n.append(-2 * product([r, 1], n, k - 1) / (width**2 * k))
        return n
    skin = Decimal("2.3") * FM / (4 * Decimal(3).ln())
    n = [1 / (1 + ((r - width) / skin).exp())]
    for k in range(1, TERMS):
        n.append((product(n, n, k - 1) - n[k - 1]) / (skin * k))
    return n


def moments(shape, width, points):
    """The integrals of r^k n, for k from 1 to 4."""
    totals = [0] * 4
    for r, end in pairwise(points):
        series = density(shape, width, r)
        for k in range(4):
            series = times_r(series, r)
            totals[k] += value(integral(series, 0), end - r)
    return totals


def root(function, x, step):
    old = function(x)
    while abs(step) > abs(x) * Decimal("1e-38"):
        x += step
        new = function(x)
        step, old = step * new / (old - new), new
    return x


def one_s(Z, radius, shape, guess):
    """E and g, good to about 1e-23. `guess` is E to a few digits."""
    with localcontext(prec=50):
        radius, points = Decimal(radius) * FM, [FM * i * 3 / 10 for i in range(150)]

        def excess(width):
            _, second, _, fourth = moments(shape, width, points)
            return fourth / second - radius**2

        width = root(excess, radius, radius / 10)
        first, norm, _, _ = moments(shape, width, points)
        inside = len(points)
        while points[-1] < Decimal(32) / Z:
            points.append(points[-1] + min(points[-1] / 6, Decimal(2) / Z))
        steps, u, slope = [], 0, Z * first / norm
        for number, (r, end) in enumerate(pairwise(points), start=1):
            source = [-Z * term / norm for term in times_r(density(shape, width, r), r)] if number < inside else []
            slopes = integral(source, slope)
            steps.append((r, end - r, series := integral(slopes, u)))
            u, slope = value(series, end - r), value(slopes, end - r)

        def far_out(W, rest):
            G = F = Decimal(0)
            for r, step, Zu in steps:
                up, down = ([Zu[0] + each * r, Zu[1] + each, *Zu[2:]] for each in (W + rest, W - rest))
                g, f = [G], [F]
                for k in range(TERMS - 1):
                    if r:
                        g_next = ((1 - k) * g[k] + product(up, f, k) / C) / (r * (k + 1))
                        f_next = (-(1 + k) * f[k] - product(down, g, k) / C) / (r * (k + 1))
                    else:
                        g_next = product(up, f, k + 1) / (C * k) if k else Decimal(1)
                        f_next = -product(down, g, k + 1) / (C * (k + 2))
                    g.append(g_next)
                    f.append(f_next)
                G, F = value(g, step), value(f, step)
            return G

        shift = Decimal("1e-9")
        low = root(lambda W: far_out(W, C**2 - shift), C**2 + Decimal(guess), Decimal("1e-3"))
        high = root(lambda W: far_out(W, C**2 + shift), low, shift)
        return {"energy": (low + high) / 2 - C**2, "g": 2 * (1 + (high - low) / shift) / 3}
