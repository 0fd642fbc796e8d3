"""The hrv command: one recording, or a whole study."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import cardiofeat as cf
from cardiofeat.cohort import list_recordings
from cardiofeat.core import InputError, collect_notices, import_extra
from cardiofeat.io import require_not_an_input

from . import _options as opt
from ._output import Destination, Table, in_shell_words

# A screen is too narrow for a row of every feature.
_MOST_COLUMNS_SHOWN = 16
_COLUMNS_SHOWN = (
    *("file", "label", "start", "end", "coverage", "removed_fraction"),
    *("mean_hr", "sdnn", "rmssd", "welch_lf", "welch_hf", "dfa_alpha1"),
)


def hrv(
    paths: opt.Recordings,
    fs: opt.Rate = None,
    lead: opt.Lead = None,
    column: opt.Column = None,
    unit: opt.Unit = None,
    species: opt.Species = "human",
    exclude: opt.Exclude = None,
    ectopic: opt.Ectopic = "adaptive",
    normalize_bpm: opt.NormalizeBpm = None,
    include: opt.Include = None,
    kubios: opt.Kubios = False,
    every: Annotated[
        bool, Option("--all", help="Print every feature, not only the main ones.")
    ] = False,
    events: opt.Events = None,
    window: Annotated[
        float | None, Option(help="A row for each window, in seconds.", rich_help_panel=opt.STUDY)
    ] = None,
    step: Annotated[
        float | None, Option(help="Seconds between window starts.", rich_help_panel=opt.STUDY)
    ] = None,
    jobs: opt.Jobs = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=opt.STUDY),
    ] = None,
    form: opt.Format = None,
    output: opt.Output = None,
) -> None:
    """Measure heart-rate variability, in one recording or a whole study.

    A folder gives a row for each file. A bad file gets a row that names the cause, and a run
    that writes a CSV file takes up where it was interrupted. Corrections that the review
    command saved beside a file are used.
    """
    out = Destination(form, output, paths)
    options = opt.analysis_options(species, exclude, ectopic, normalize_bpm, include, kubios)
    options |= {"fs": fs, "lead": lead, "column": column, "unit": unit}
    many = names_many(paths)
    if not many and out.form != "csv" and (events, window, step, scheduler) == (None,) * 4:
        _write_one(paths[0], out, options, whole=every or bool(include) or out.path is not None)
        return
    options |= {"window": window, "step": step, "events": opt.events(events)}
    with _cluster(scheduler) as client:
        n_jobs = jobs if jobs is not None else -1 if client is None else 1
        _write_rows(paths, many, out, n_jobs=n_jobs, client=client, **options)


def names_many(paths: list[Path]) -> bool:
    """Tell whether the arguments name a study: several files, a folder or a pattern."""
    is_pattern = not paths[0].exists() and any(mark in str(paths[0]) for mark in "*?[")
    return len(paths) > 1 or paths[0].is_dir() or is_pattern


def _write_one(path: Path, out: Destination, options: dict[str, Any], *, whole: bool) -> None:
    from cardiofeat._analysis import analyze_corrected

    from ._features import write_features

    # A terminal shows the notices in the table, and need not show them twice.
    in_view = out.form == "table" and out.path is None and sys.stdout.isatty()
    with collect_notices() if in_view else nullcontext():
        analysis = analyze_corrected(path, **options)
    write_features(analysis, out, whole=whole)


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    distributed = import_extra("distributed", extra="dask", purpose="--scheduler")
    try:
        client: AbstractContextManager[Any] = distributed.Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    return client


def _write_rows(paths: list[Path], many: bool, out: Destination, **options: Any) -> None:
    # Only a file that cohort writes itself can be resumed.
    resumable = out.path if many and out.form == "csv" else None
    if out.path is not None and resumable is None:
        require_not_an_input(out.path, map(Path, list_recordings(paths, None)))
    progress = many and sys.stderr.isatty()
    frame = cf.cohort.features(paths, output=resumable, progress=progress, **options)
    if frame["error"].notna().all():
        cause = frame["error"].iloc[0]
        first = f"{frame['file'].iloc[0]}: {cause}"
        raise InputError(f"No file could be analysed. The first, {first}" if many else first)
    if resumable is not None:
        return
    if out.form != "table":
        out.write((), Table.of(frame), {}, "rows")
        return

    shown = frame.drop(columns=["error", "warning"])
    if len(shown.columns) > _MOST_COLUMNS_SHOWN:
        shown = shown[[name for name in _COLUMNS_SHOWN if name in shown]]
    lines = Table.of(shown).lines()
    if len(shown.columns) < len(frame.columns) - 2:
        lines += ["", "For every feature, add -o features.csv or --format csv."]
    for kind in ("error", "warning"):
        notes = frame[["file", kind]].dropna().drop_duplicates().to_numpy()
        for name, note in notes:
            message = in_shell_words(note)
            lines.append(f"{kind}: {name}: {message}")
    out.write_lines(lines)
