"""Analyse batches of files in this process, on several cores or on a Dask cluster."""

import itertools
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeAlias

from ._rows import Job, Row, Task

Batch: TypeAlias = list[Task]
# The rows of each file of a batch, or None if its worker died.
Outcome: TypeAlias = tuple[Batch, list[list[Row]] | None]
Runner: TypeAlias = Callable[[Job, list[Batch]], Iterator[Outcome]]

# A small file takes milliseconds, which sending it to a worker alone would double.
_BATCH_FILES, _BATCH_BYTES = 25, 200_000
_BATCHES_AHEAD_PER_THREAD = 3
_PARENT_CHECK_S = 0.25
_DIED = "The process that analysed it died, probably for lack of memory. Use fewer jobs at once."


def in_batches(sizes: dict[Task, int], workers: int) -> list[Batch]:
    """Group small files, but leave every worker several batches."""
    most = max(1, min(_BATCH_FILES, len(sizes) // (4 * workers)))
    batches: list[Batch] = []
    load = 0
    for task, size in sizes.items():
        if not batches or len(batches[-1]) == most or load + size > _BATCH_BYTES:
            batches.append([])
            load = 0
        batches[-1].append(task)
        load += size
    return batches


def run(
    job: Job, batches: list[Batch], runner: Runner
) -> Generator[tuple[Task, list[Row]], None, None]:
    """Yield the rows of every file, in any order, even if workers die."""
    to_retry: list[Task] = []
    for batch, results in runner(job, batches):
        if results is None:
            to_retry += batch
        else:
            yield from zip(batch, results, strict=True)
    # One at a time, a file that kills its worker takes no other with it.
    for task in to_retry:
        ((_, results),) = runner(job, [[task]])
        yield task, [job.failure(_DIED)] if results is None else results[0]


def in_this_process(job: Job, batches: list[Batch]) -> Iterator[Outcome]:
    """Analyse the files one after another."""
    for task in itertools.chain.from_iterable(batches):
        yield [task], [job.rows(task)]


def on_cores(workers: int, job: Job, batches: list[Batch]) -> Iterator[Outcome]:
    """Analyse the batches in worker processes, which are started anew if one dies."""
    from joblib import Parallel, delayed

    # With one, joblib would run in this process, which must outlive any file.
    processes = max(2, min(workers, len(batches)))
    waiting = enumerate(batches)
    started: dict[int, Batch] = {}

    def tasks() -> Iterator[Any]:
        for number, batch in waiting:
            started[number] = batch
            yield delayed(_numbered)(number, job, batch)

    while True:
        pool = Parallel(
            processes,
            backend="loky",
            batch_size=1,
            return_as="generator_unordered",
            initializer=_exit_with,
            initargs=(os.getpid(),),
        )
        try:
            for number, results in pool(tasks()):
                yield started.pop(number), results
        except BrokenProcessPool:
            while started:
                yield started.popitem()[1], None
        else:
            return


def _exit_with(parent: int) -> None:
    """End this worker when its parent is gone. A process that is killed cannot stop its workers."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_S)
        os._exit(1)

    # Only POSIX gives a process another parent when its own ends.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _numbered(number: int, job: Job, batch: Batch) -> tuple[int, list[list[Row]]]:
    return number, _analyse(job, batch)


def on_cluster(client: Any, job: Job, batches: list[Batch]) -> Iterator[Outcome]:
    """Analyse the batches with Dask, which hands those of a lost worker to another."""
    from distributed import KilledWorker, as_completed

    waiting = iter(batches)
    started: dict[Any, Batch] = {}
    finished = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]

    def top_up() -> None:
        # Asked each time, because a cluster may grow.
        room = _BATCHES_AHEAD_PER_THREAD * max(sum(client.nthreads().values()), 2) - len(started)
        for batch in itertools.islice(waiting, max(room, 0)):
            future = client.submit(_analyse, job, batch, pure=False)
            started[future] = batch
            finished.add(future)  # type: ignore[no-untyped-call]

    try:
        top_up()
        for future in finished:
            try:
                results = future.result()
            except KilledWorker:
                results = None
            yield started.pop(future), results
            top_up()
    finally:
        if started and client.status == "running":
            client.cancel(list(started))


def _analyse(job: Job, batch: Batch) -> list[list[Row]]:
    return [job.rows(task) for task in batch]
