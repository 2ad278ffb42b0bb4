"""The nodes of a running job."""

import os

from mpi4py import MPI

from hmimpi.common.status import say
from hmimpi.jobs.parallel import memory
from hmimpi.jobs.parallel.schedule import Node


def find_nodes(world: MPI.Intracomm) -> list[Node]:
    """Each node's ranks and memory, on rank 0; the other ranks get an empty list. Collective."""
    node = world.Split_type(MPI.COMM_TYPE_SHARED, world.rank)
    own = (node.bcast(world.rank), memory.machine_bytes() if node.rank == 0 else 0)
    if world.rank == 0:
        _warn_of_threads(node.size)
    node.Free()

    answers = world.gather(own) or []
    members: dict[int, list[int]] = {}
    for rank, (first_rank, _) in enumerate(answers):
        members.setdefault(first_rank, []).append(rank)
    return [Node(ranks, memory=answers[first_rank][1]) for first_rank, ranks in members.items()]


def _warn_of_threads(ranks: int) -> None:
    threads = os.environ.get("OPENBLAS_NUM_THREADS", "")
    if ranks > 1 and threads.isdigit() and int(threads) > max((os.cpu_count() or 1) // ranks, 1):
        say(f"warning: {ranks} ranks on this node have {threads} threads each, which is slow; set OMP_NUM_THREADS=1")
