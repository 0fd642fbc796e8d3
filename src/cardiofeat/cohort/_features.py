"""The features of many recordings, as one table."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiofeat import hrv
from cardiofeat._analysis import Events, saved_analyses
from cardiofeat.core import (
    InputError,
    Lead,
    Notice,
    PathLike,
    Spans,
    SpeciesName,
    notify,
    progress_bar,
)
from cardiofeat.hrv import require_jobs
from cardiofeat.io import require_not_an_input
from cardiofeat.rr import EctopicMethod

from ._csv import save_csv
from ._events import ENTITIES, StudyEvents, bids_names
from ._journal import Journal, open_journal, remove_journals, size_and_date, state_of
from ._paths import find_recordings
from ._rows import Job, Row, Task, has_failed, make_job
from ._workers import Runner, in_batches, in_this_process, on_cluster, on_cores, run

if TYPE_CHECKING:
    import pandas as pd

_TEXT_COLUMNS = {"file", "error", "warning", "label", "notices", *ENTITIES.values()}
_MOST_SKIPPED_SHOWN = 10


def features(
    paths: PathLike | Iterable[PathLike],
    *,
    events: Events | bool = None,
    window: float | None = None,
    step: float | None = None,
    output: PathLike | None = None,
    n_jobs: int = 1,
    client: Any = None,
    progress: bool = False,
    fs: float | None = None,
    lead: Lead | Sequence[Lead] | None = None,
    column: str | int | None = None,
    unit: str | None = None,
    species: SpeciesName = "human",
    exclude: Spans | None = None,
    ectopic: EctopicMethod | None = "adaptive",
    normalize_bpm: float | None = None,
    include: str | Iterable[str] | None = None,
    settings: hrv.Settings | None = None,
) -> "pd.DataFrame":
    """Analyse many recordings, and return a row for each file, event or window.

    A file that cannot be analysed gets a row that names the cause, and the rest go on.
    Corrections that `Analysis.save` wrote into the folder of a recording are used.

    Parameters
    ----------
    paths : path or iterable of path
        Files, folders or patterns such as ``"study/*_RR.txt"``: one, or several. Folders are
        searched to any depth, and a WFDB record in one counts as one file.
    events : True, DataFrame, path, str, dict or Annotations, optional
        Give a row for each event, as `Analysis.segments` does. True takes each file's own: the
        conditions in its saved analysis, else its BIDS ``*_events.tsv`` or ``NAME_events.csv``,
        else its markers. A table with a ``file`` or ``subject`` column gives each file its rows.
        Anything else applies to every file.
    window, step : float, optional
        Seconds, as for `hrv.windowed`. Each file is cleaned whole, then cut into windows. With
        `events`, each event is cut into windows that abut.
    output : path, optional
        A CSV file to write as well. Until it is complete, finished rows are kept beside it, and
        the same call takes up an interrupted run where it stopped. If every file fails, a file
        that is already there stays as it is.
    n_jobs : int
        Number of processes; -1 is one for each core.
    client : distributed.Client, optional
        A ``distributed.Client`` to run on instead. Its workers must see the files at the same
        paths. The files of a worker that dies go to another.
    progress : bool
        Draw a progress bar on standard error.
    fs, lead, column, unit, species, exclude, ectopic, normalize_bpm, include, settings
        As for `analyze`, and the same for every file.

    Returns
    -------
    DataFrame
        Rows in the order of `paths`. The columns are ``file``; ``error`` and ``warning``, which
        are missing where there is none; ``duration`` in seconds, or a window's ``start`` and
        ``end``; ``coverage``, the share of that time in measured intervals; ``intervals``, their
        number; ``removed_fraction``; the features; ``edits``, the number of corrections by hand in
        the file; and ``notices``, the codes of its notices with spaces between them. `events` add
        ``label``, ``subject`` and ``session``. BIDS names fill those two, ``task`` and ``run``.
        ``attrs["skipped"]`` maps each file that is no recording to what it is.

    Warns
    -----
    DataWarning
        Once, if any file failed or was skipped.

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
    events = None if events is False else events
    study = None if events is None else StudyEvents(events)
    names, skipped = find_recordings(paths, target, study.file if study else None)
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
        events=events,
    )
    tasks, identities = _tasks(names, study)
    others = {file for task in tasks for file in task.other_files}
    others |= {study.file} if study and study.file else set()
    if target is not None:
        require_not_an_input(target, [*names, *skipped, *others])
    # A table of events that was used has not been skipped.
    skipped = {name: kind for name, kind in skipped.items() if Path(name).absolute() not in others}
    columns = _columns(job, identities.values())
    with open_journal(target, job) as journal:
        _fill(journal, job, tasks, runner, workers, progress, resumable=target is not None)
        rows = partial(_rows, journal, job, columns, names, identities)
        all_failed = all(has_failed(journal.rows(task.path)) for task in tasks)
        is_kept = all_failed and target is not None and size_and_date(target)[0] > 0
        if target is not None and not is_kept:
            save_csv(target, columns, rows())
        table = _as_frame(rows(), columns)
    if target is not None and not is_kept and target.is_file():
        remove_journals(target)
    table.attrs["skipped"] = skipped
    notify(_notices(table, len(names), target if is_kept else None))
    return table


def _tasks(
    names: list[str], study: StudyEvents | None
) -> tuple[list[Task], dict[str, dict[str, str]]]:
    """Return the work for each distinct file, and its subject, session, task and run."""
    paths = list(dict.fromkeys(map(_absolute, names)))
    saved, tasks, identities = saved_analyses(paths), [], {}
    for path in paths:
        events, identities[path] = study.of(path) if study else (None, bids_names(path))
        tasks.append(Task(path, saved.get(path), events))
    return tasks, identities


def _columns(job: Job, identities: Iterable[dict[str, str]]) -> list[str]:
    present = set().union(*identities, ("subject", "session") if job.by_event else ())
    named = [name for name in ENTITIES.values() if name in present]
    # Without events, the columns of version 0.1.0 keep their places.
    place = job.columns.index("label") if job.by_event else len(job.columns)
    return ["file", *job.columns[:place], *named, *job.columns[place:]]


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
    journal: Journal,
    job: Job,
    tasks: list[Task],
    runner: Runner,
    workers: int,
    progress: bool,
    *,
    resumable: bool,
) -> None:
    """Analyse each file that the journal lacks, or that has changed."""
    states = {task: state_of(task) if resumable else "" for task in tasks}
    waiting = [task for task in tasks if journal.finished.get(task.path) != states[task]]
    batches = in_batches({task: size_and_date(task.path)[0] for task in waiting}, workers)
    with (
        progress_bar("files", len(tasks), show=progress) as bar,
        # Closing stops the workers at once when the run is interrupted.
        closing(run(job, batches, runner)) as results,
    ):
        bar.report(len(tasks) - len(waiting), len(tasks))
        for task, rows in results:
            journal.add(task.path, states[task], rows)
            bar.advance()


def _rows(
    journal: Journal,
    job: Job,
    columns: list[str],
    names: list[str],
    identities: dict[str, dict[str, str]],
) -> Iterator[Row]:
    for name in names:
        # A name in another encoding than the system's cannot be stored as text as it is.
        shown, path = name.encode(errors="backslashreplace").decode(), _absolute(name)
        for row in journal.rows(path):
            cells = dict(zip(job.columns, row, strict=True), file=shown, **identities[path])
            yield list(map(cells.get, columns))


def _as_frame(rows: Iterator[Row], columns: list[str]) -> "pd.DataFrame":
    """Gather the numbers straight into one array, which as Python objects would be 4 times it."""
    import pandas as pd

    texts: dict[int, list[Any]] = {
        at: [] for at, name in enumerate(columns) if name in _TEXT_COLUMNS
    }
    numeric = [name for name in columns if name not in _TEXT_COLUMNS]

    def numbers_of_each() -> Iterator[Row]:
        for row in rows:
            for at in reversed(texts):
                texts[at].append(row.pop(at))
            yield [math.nan if value is None else value for value in row]

    values = np.fromiter(numbers_of_each(), np.dtype((np.float64, len(numeric))))
    table = pd.DataFrame(values, columns=numeric, copy=False)
    for at, cells in texts.items():
        table.insert(at, columns[at], pd.Series(cells, dtype=object))
    return table


def _notices(table: "pd.DataFrame", files: int, kept: Path | None) -> Iterator[Notice]:
    if len(failed := table[table["error"].notna()]):
        first = failed.iloc[0]
        yield Notice(
            "files_failed",
            f"{len(failed):,} of {files:,} files failed; the error column has each cause. "
            f"The first is {first['file']}: {first['error']}",
        )
    if kept is not None:
        yield Notice("output_kept", f"Every file failed, so {kept} was left as it was.")
    if skipped := [f"{name} ({kind})" for name, kind in table.attrs["skipped"].items()]:
        more = len(skipped) - _MOST_SKIPPED_SHOWN
        shown = ", ".join(skipped[:_MOST_SKIPPED_SHOWN]) + (f" and {more:,} more" * (more > 0))
        yield Notice("files_skipped", f"Skipped, because they are no recordings: {shown}.")
