"""The memory check of a running job, node by node."""

from mpi4py import MPI

from hmimpi.parallel import memory
from hmimpi.parallel.failure import together


def require_memory(world: MPI.Intracomm, own_bytes: float) -> None:
    """End the job if the ranks of any node together need more than it has. Collective."""
    node = world.Split_type(MPI.COMM_TYPE_SHARED)
    needed = node.allreduce(memory.BASE_PRIVATE + own_bytes)
    node.Free()
    together(world, lambda: memory.require(needed, memory.machine_bytes()))
