"""The nonrelativistic sums of the self-energy, at one distance."""

from contextlib import ExitStack

from mpi4py import MPI

from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.selfenergy.bethe import bethe_logarithm
from hmimpi.solvers.selfenergy.contact import contact
from hmimpi.solvers.selfenergy.excess import lamb_excess
from hmimpi.solvers.selfenergy.perturbed import Unperturbed, perturb
from hmimpi.solvers.selfenergy.photon_energies import PhotonEnergies
from hmimpi.solvers.selfenergy.photons import Photons
from hmimpi.solvers.selfenergy.self_energy_results import LambExcess, SelfEnergy
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.schroedinger import schroedinger_ground_state


def solve_self_energy(
    comm: MPI.Comm, nuclei: Nuclei, mesh: Mesh, energies: PhotonEnergies
) -> tuple[SelfEnergy, LambExcess | None]:
    """The sums on one mesh, and for charges of 1 or 0 the Lamb shift's excess. Collective."""
    with ExitStack() as stack:
        ground = Unperturbed.of(schroedinger_ground_state(stack, comm, nuclei, mesh))
        photons, values = Photons(stack, ground, energies.k), {}
        for direction in ("par", "perp"):
            state = perturb(ground, across=direction == "perp")
            closed = contact(ground, state)
            values[f"contact_{direction}"] = closed.M_delta / closed.D
            values[f"curvature_{direction}"] = closed.V_bb / closed.D
            values[f"logarithm_{direction}"] = energies.logarithm(closed.M, photons.f(state)) / closed.D
        bethe = bethe_logarithm(ground, photons.solutions(), closed.D, energies.k[-1])
        excess = lamb_excess(ground, closed) if set(nuclei.charges) <= {0, 1} else None
    return SelfEnergy(bethe=bethe, current_perp=closed.P / closed.D, **values), excess
