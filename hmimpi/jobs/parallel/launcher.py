"""What mpirun or srun has told this process. This module imports only the standard library."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

# The variables in which Open MPI, MPICH and its relatives, and srun give a process its rank and the size.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
# Those by which MPI then finds the other ranks.
_WIRING = ("PMI_", "PMIX_", "OMPI_COMM_", "MPI_LOCAL")


@dataclass(frozen=True)
class Launcher:
    """This process's rank and the job's size, from the environment. If `alone`, no other process waits for this one."""

    rank: int
    size: int
    alone: bool
    #: The variables that belong to another process, and that MPI must not see.
    hidden: tuple[str, ...] = ()

    @classmethod
    def detect(cls) -> "Launcher":
        if _typed_into_sruns_shell():  # MPI must not wait for that step's other tasks, which are no ranks of ours
            hidden = tuple(name for name in os.environ if name.startswith((*_WIRING, "SLURM_STEP", "SLURM_PROCID")))
            return cls(0, 1, alone=True, hidden=hidden)
        for rank, size in _LAUNCHERS:
            if os.environ.get(size, "").isdigit():
                return cls(int(os.environ.get(rank, 0)), int(os.environ[size]), alone=False)
        return cls(int(os.environ.get("PMIX_RANK", 0)), 1, alone="PMIX_RANK" not in os.environ)

    def settings(self) -> dict[str, str | None]:
        """The variables to set before MPI, HDF5 and PETSc are loaded. None removes one. A user's own values stay."""
        defaults = {
            "HDF5_USE_FILE_LOCKING": "FALSE",  # network file systems refuse it; we hold our own
            # Open MPI sets up a shared file pointer, which HDF5 never uses. These two kinds take a lock, and the
            # semaphore of the first outlives a killed job. What the remaining kind leaves is harmless.
            "OMPI_MCA_sharedfp": "^sm,lockedfile",
        }
        if self.alone:  # Open MPI then needs no daemon, and need not look for a network
            defaults |= {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1"}
        else:  # under srun, Debian's h5py would choose its serial build
            defaults |= {"H5PY_ALWAYS_USE_MPI": "1"}
        # PETSc's handlers would turn a closed pipe into a crash, and can hang in MPI_Abort once mpirun has gone.
        petsc = {"PETSC_OPTIONS": f"-no_signal_handler {os.environ.get('PETSC_OPTIONS', '')}"}
        return dict.fromkeys(self.hidden) | {name: defaults[name] for name in defaults.keys() - os.environ} | petsc

    def abandon(self, status: int) -> None:
        """Ask MPICH's launcher to abort the job with the exit `status`, for a rank that will never start MPI.

        It would otherwise leave the other ranks waiting. Under other launchers, or for status 0, this does nothing.
        """
        if status and self.size > 1 and os.environ.get("PMI_FD", "").isdigit():
            time.sleep(0.1)  # lets it pass our message on
            with suppress(OSError):
                os.write(int(os.environ["PMI_FD"]), f"cmd=abort exitcode={status}\n".encode())


def set_environment(settings: Mapping[str, str | None]) -> None:
    """Set each variable, or remove it if its value is None."""
    for name, value in settings.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _typed_into_sruns_shell() -> bool:
    """Whether the launcher's variables are only those of the shell that `srun --pty` started."""
    task = os.environ.get("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or task == str(os.getpid()) or os.environ.get("SLURM_PROCID") != "0":
        return False
    wiring = {name + b"=" + value for name, value in os.environb.items() if os.fsdecode(name).startswith(_WIRING)}
    try:
        shell = Path(f"/proc/{task}")
        return not wiring or (
            str((shell / "fd/0").readlink()).startswith("/dev/pts/")
            and wiring <= set((shell / "environ").read_bytes().split(b"\0"))
        )
    except OSError:
        return False
