"""Progress on stderr: a bar on a terminal, plain lines in a log."""

import os
import time
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from hmimpi.common.status import say
from hmimpi.jobs.plans.job import Task

_BAR_WIDTH = 30
_LOG_SECONDS, _LOG_SHARE = 30.0, 0.05  # a log gets a line after either


class Progress:
    """Counts finished tasks. The time left scales the time so far by the tasks' estimated costs."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._count, self._work = len(tasks), sum(task.cost.seconds for task in tasks)
        self._finished, self._share, self._logged_share = 0, 0.0, 0.0
        self._start = self._logged_time = time.monotonic()
        self._terminal = _on_terminal()

    def advance(self, task: Task, failure: str) -> None:
        self._finished += 1
        self._share += task.cost.seconds / self._work
        now = time.monotonic()
        left = (now - self._start) * max(1 / self._share - 1, 0)
        text = f"{self._finished}/{self._count} tasks, {_clock(now - self._start)} elapsed, {_clock(left)} left"
        if failure:
            self.close()
            say(f"{task.label} did not converge: {failure}")
        if self._terminal:
            bar = "#" * round(_BAR_WIDTH * self._share)
            say(f"\r[{bar:-<{_BAR_WIDTH}}] {text}\x1b[K", end="")
        elif (
            self._finished in (1, self._count)
            or now - self._logged_time > _LOG_SECONDS
            or self._share - self._logged_share > _LOG_SHARE
        ):
            self._logged_time, self._logged_share = now, self._share
            say(text)

    def close(self) -> None:
        """Clear the bar."""
        if self._terminal:
            say("\r\x1b[K", end="")


def _on_terminal() -> bool:
    """Whether stderr reaches a terminal. Under mpirun a rank's is a pipe, so mpirun's is looked up in /proc."""
    if os.environ.get("TERM", "dumb") == "dumb":
        return False
    if os.isatty(2):
        return True
    parent = Path(f"/proc/{os.getppid()}")
    try:
        if (parent / "comm").read_text().startswith("hydra_pmi"):  # MPICH puts a proxy in between
            parent = Path("/proc", (parent / "stat").read_text().rpartition(")")[2].split()[1])
        launcher = (parent / "comm").read_text().startswith(("mpirun", "mpiexec", "orterun", "prte"))
        return launcher and str((parent / "fd/2").readlink()).startswith(("/dev/pts/", "/dev/tty"))
    except OSError:
        return False


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
