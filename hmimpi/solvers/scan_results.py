"""Which results a scan stores, in which table, and when. The file, the workers and the serial stage all read this."""

from typing import Literal, NamedTuple

from hmimpi.solvers.selfenergy.self_energy_results import Anomaly, LambExcess, SelfEnergy
from hmimpi.solvers.threebody.level_results import EnergyValues, LevelValues, Momentum, SpinLevel
from hmimpi.solvers.twocentre.clamped_results import (
    DiracSpin,
    DiracValues,
    FirstOrder,
    Moments,
    SchroedingerSpin,
    SchroedingerState,
)

#: What a scan may be asked for.
Purpose = Literal["always", "levels", "spins", "self_energy"]


class Storage(NamedTuple):
    """The table that holds a result, and the purpose for which it is computed."""

    table: str
    purpose: Purpose


#: The classes of the results, in the order of their columns.
SCAN_RESULTS: dict[type, Storage] = {
    DiracValues: Storage("distances", "always"),
    SchroedingerState: Storage("distances", "always"),
    DiracSpin: Storage("distances", "spins"),
    SchroedingerSpin: Storage("distances", "spins"),
    Anomaly: Storage("distances", "self_energy"),
    FirstOrder: Storage("distances", "self_energy"),
    Moments: Storage("distances", "levels"),
    LevelValues: Storage("levels", "always"),
    SpinLevel: Storage("levels", "spins"),
    Momentum: Storage("levels", "self_energy"),
    EnergyValues: Storage("levels", "self_energy"),
    SelfEnergy: Storage("self_energy", "self_energy"),
    LambExcess: Storage("self_energy", "self_energy"),
}
