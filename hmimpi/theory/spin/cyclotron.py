"""The ion's free cyclotron frequency, f = e B/(2 pi M) less a share for its polarisability. Arrays will do too."""

from hmimpi.common.description import Value
from hmimpi.common.shifts import Shifts
from hmimpi.theory.spin.parameters import Parameters


def hertz_per_tesla(level: Parameters, field: Value) -> Value:
    """f/B = (2 mu_B/M)/(1 + alpha B^2/M), where the induced dipole adds to the mass."""
    return 2 * level.mu_B / level.mass / (1 + (level.polarisability_s or 0.0) * _polarised(level, field))


def cyclotron_field(level: Parameters, frequency: Value) -> Value:
    """The field in tesla for a cyclotron frequency in Hz."""
    return frequency / hertz_per_tesla(level, frequency / hertz_per_tesla(level, 0.0))


def cyclotron_shifts(level: Parameters, field: Value) -> Shifts:
    """The relative shifts of mu_B B/f: by the mass, and by the polarisability across the field."""
    polarised = {"polarisability": level.polarisability_across_unc * _polarised(level, field)}
    return Shifts.named({"ion's mass": level.mass_unc}) + Shifts.named(polarised, (level.v, level.N))


def _polarised(level: Parameters, field: Value) -> Value:
    """B^2/M in atomic units."""
    return (2 * level.mu_B * field / level.hartree) ** 2 / level.mass
