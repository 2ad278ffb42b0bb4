"""The nodes of a running job."""

import os

from mpi4py import MPI

from hmimpi.common.process_limits import tightest_limit
from hmimpi.common.status import say
from hmimpi.jobs.parallel import memory
from hmimpi.jobs.parallel.schedule import Node


def find_nodes(world: MPI.Intracomm) -> list[Node]:
    """Each node's ranks and memory, on rank 0; the other ranks get an empty list. Collective."""
    node = world.Split_type(MPI.COMM_TYPE_SHARED, world.rank)
    members, described = node.gather(world.rank), None
    if members:
        described = Node(members, memory.machine_bytes(), memory.granted_bytes(node.size), tightest_limit())
    if world.rank == 0:
        _warn_of_threads(node.size)
    node.Free()
    return [each for each in world.gather(described) or [] if each]


def _warn_of_threads(ranks: int) -> None:
    threads = os.environ.get("OPENBLAS_NUM_THREADS", "")
    if ranks > 1 and threads.isdigit() and int(threads) > max((os.cpu_count() or 1) // ranks, 1):
        say(f"warning: {ranks} ranks on this node have {threads} threads each, which is slow; set OMP_NUM_THREADS=1")
