"""Spread work over processes, because half of the time for a short series is spent in Python."""

import sys
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

from cardiofeat.core import require_count

Task = TypeVar("Task")
Result = TypeVar("Result")


def require_jobs(n_jobs: int) -> int:
    """Return the number of processes that `n_jobs` asks for."""
    if n_jobs == -1:
        from joblib import cpu_count

        return int(cpu_count())
    return require_count(n_jobs, "n_jobs (or -1 for every core)")


def in_workers(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int, warm_up: Task
) -> list[Result]:
    """Return the result of each task. `warm_up` is a small one that needs the same kernels.

    A new interpreter takes as long to import and to load the kernels as a day takes to measure.
    A fork inherits both, so that is used where it is safe.
    """
    from multiprocessing import get_context, parent_process

    from joblib import Parallel, delayed

    backend = None
    # Another thread could hold a lock at the moment of the fork. Inside a worker, joblib knows
    # what may be started.
    if sys.platform == "linux" and threading.active_count() == 1 and parent_process() is None:
        work(warm_up)
        backend = get_context("fork")
    pool = Parallel(min(jobs, len(tasks)), backend=backend, max_nbytes=None, batch_size=1)
    return list(pool(map(delayed(work), tasks)))
