"""The features of many recordings, as one table."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiofeat import hrv
from cardiofeat.core import InputError, PathLike, Spans, SpeciesName, progress_bar, warn_data
from cardiofeat.hrv import require_jobs
from cardiofeat.rr import EctopicMethod

from ._csv import save_csv
from ._journal import Journal, file_state, open_journal
from ._paths import list_recordings
from ._rows import TEXT_COLUMNS, Job, Row, make_job
from ._workers import Runner, in_batches, in_this_process, on_cluster, on_cores, run

if TYPE_CHECKING:
    import pandas as pd


def features(
    paths: PathLike | Iterable[PathLike],
    *,
    window: float | None = None,
    step: float | None = None,
    output: PathLike | None = None,
    n_jobs: int = 1,
    client: Any = None,
    progress: bool = False,
    fs: float | None = None,
    lead: str | int | None = None,
    column: str | int | None = None,
    unit: str | None = None,
    species: SpeciesName = "human",
    exclude: Spans | None = None,
    ectopic: EctopicMethod | None = "adaptive",
    normalize_bpm: float | None = None,
    include: str | Iterable[str] | None = None,
    settings: hrv.Settings | None = None,
) -> "pd.DataFrame":
    """Analyse many recordings, and return a row for each file or window.

    A file that cannot be analysed gets a row that names the cause, and the rest go on.

    Parameters
    ----------
    paths
        Files, folders or patterns such as ``"study/*_RR.txt"``: one, or several. Folders are
        searched to any depth, and a WFDB record in one counts as one file.
    window, step
        Seconds, as for `hrv.windowed`. Each file is cleaned whole, then cut into windows.
    output
        A CSV file to write as well. Until it is complete, finished rows are kept beside it, and
        the same call takes up an interrupted run where it stopped.
    n_jobs
        Number of processes; -1 is one for each core.
    client
        A ``distributed.Client`` to run on instead. Its workers must see the files at the same
        paths. The files of a worker that dies go to another.
    progress
        Draw a progress bar on standard error.
    fs, lead, column, unit, species, exclude, ectopic, normalize_bpm, include, settings
        As for `analyze`, and the same for every file.

    Returns
    -------
    DataFrame
        Rows in the order of `paths`. The columns are ``file``; ``error`` and ``warning``, which
        are missing where there is none; ``duration`` in seconds, or a window's ``start`` and
        ``end``; ``coverage``, the share of that time in measured intervals; ``intervals``, their
        number; ``removed_fraction``; then the features.

    Warns
    -----
    DataWarning
        Once, if any file failed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "a.txt").write_text("800\\n810\\n" * 50)
    ...     _ = pathlib.Path(folder, "b.txt").write_text("1000\\n1020\\n" * 50)
    ...     table = features(folder, include=["mean_nn", "rmssd"])
    >>> table[["duration", "mean_nn", "rmssd"]]
       duration  mean_nn  rmssd
    0      80.5    805.0   10.0
    1     101.0   1010.0   20.0
    """
    target = None if output is None else Path(output).expanduser()
    names = list_recordings(paths, target)
    runner, workers = _runner(n_jobs, client, len(names))
    job = make_job(
        reading={"fs": fs, "lead": lead, "column": column, "unit": unit},
        species=species,
        exclude=exclude,
        ectopic=ectopic,
        normalize_bpm=normalize_bpm,
        include=include,
        settings=settings,
        window=window,
        step=step,
    )
    with open_journal(target, job) as journal:
        _fill(journal, job, names, runner, workers, progress)
        if target is not None:
            save_csv(target, job.columns, _rows(journal, names))
        table = _as_frame(journal, names, job.columns)
    _warn_of_failures(table, len(names))
    return table


def _runner(n_jobs: int, client: Any, files: int) -> tuple[Runner, int]:
    """Return the way to run, and how many workers that has."""
    workers = min(require_jobs(n_jobs), files)
    if client is None:
        return in_this_process if workers == 1 else partial(on_cores, workers), workers
    if not hasattr(client, "nthreads"):
        raise InputError(f"client must be a distributed.Client, not {client!r}.")
    if n_jobs != 1:
        raise InputError("With a client, the cluster sets the workers. Leave n_jobs out.")
    return partial(on_cluster, client), max(sum(client.nthreads().values()), 1)


def _absolute(name: str) -> str:
    """A worker may have another working folder."""
    return name if "://" in name else os.path.join(os.getcwd(), name)  # noqa: PTH109, PTH118


def _fill(
    journal: Journal, job: Job, names: list[str], runner: Runner, workers: int, progress: bool
) -> None:
    """Analyse each file that the journal lacks."""
    paths = dict.fromkeys(map(_absolute, names))
    states = {path: file_state(path) for path in paths if path not in journal}
    batches = in_batches({path: sum(state[:1]) for path, state in states.items()}, workers)
    with (
        progress_bar("files", len(paths), show=progress) as bar,
        # Closing stops the workers at once when the run is interrupted.
        closing(run(job, batches, runner)) as results,
    ):
        bar.report(len(paths) - len(states), len(paths))
        for path, rows in results:
            journal.add(path, states[path], rows)
            bar.advance()


def _rows(journal: Journal, names: list[str]) -> Iterator[Row]:
    for name in names:
        # A name in another encoding than the system's cannot be stored as text as it is.
        shown = name.encode(errors="backslashreplace").decode()
        yield from ([shown, *row] for row in journal.rows(_absolute(name)))


def _as_frame(journal: Journal, names: list[str], columns: list[str]) -> "pd.DataFrame":
    """Gather the numbers straight into one array, which as Python objects would be 4 times it."""
    import pandas as pd

    count = len(TEXT_COLUMNS)
    texts = []

    def numbers_of_each() -> Iterator[Row]:
        for row in _rows(journal, names):
            texts.append(row[:count])
            yield row[count:]

    values = np.fromiter(numbers_of_each(), np.dtype((np.float64, len(columns) - count)))
    table = pd.DataFrame(values, columns=columns[count:], copy=False)
    for at, name in enumerate(TEXT_COLUMNS):
        table.insert(at, name, pd.Series([row[at] for row in texts], dtype=object))
    return table


def _warn_of_failures(table: "pd.DataFrame", files: int) -> None:
    failed = table[table["error"].notna()]
    if len(failed):
        first = failed.iloc[0]
        warn_data(
            "files_failed",
            f"{len(failed):,} of {files:,} files failed; the error column has each cause. "
            f"The first is {first['file']}: {first['error']}",
        )
