"""The report command."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import cardiofeat as cf
from cardiofeat.core import InputError, require_a_place
from cardiofeat.io import require_not_an_input

from . import _options as opt
from ._hrv import names_many
from ._output import Destination, Table


def report(
    paths: opt.Recordings,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The page; by default NAME-report.html."),
    ] = None,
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
    events: opt.Events = None,
    jobs: opt.Jobs = None,
    form: opt.Receipt = "table",
) -> None:
    """Write one HTML page about an ECG or RR file, or about a study.

    For a file it has the verdict on quality, the main numbers, the pictures, every feature and a
    methods paragraph. For a folder, or with --events, it says which recordings are usable and
    shows each condition. It needs no network.
    """
    from cardiofeat._analysis import HEADLINE_UNITS, analyze_corrected, verdict

    is_study = names_many(paths) or bool(events)
    page = output or Path(f"{'study' if names_many(paths) else paths[0].stem}-report.html")
    if page.suffix.lower() in (".pdf", ".doc", ".docx"):
        raise InputError(f"The report is HTML, not {page.suffix}. Name a .html file, and print it.")
    require_not_an_input(require_a_place(page), paths)
    options = opt.analysis_options(species, exclude, ectopic, normalize_bpm, include, kubios)
    options |= {"fs": fs, "lead": lead, "column": column, "unit": unit}
    if is_study:
        options |= {"include": options["include"] or list(HEADLINE_UNITS), "n_jobs": jobs or -1}
        study = cf.cohort.features(
            paths, events=opt.events(events), progress=sys.stderr.isatty(), **options
        )
        cf.report.save(study, page)
        analysed = study.loc[study["error"].isna(), "file"].nunique()
        quality = f"{analysed:,} of {study['file'].nunique():,} files were analysed"
    else:
        analysis = analyze_corrected(paths[0], **options)
        cf.report.save(analysis, page)
        quality = verdict(analysis).headline
    table = Table(["file", "quality"], [[str(page), quality]])
    Destination(form, None).write(["Wrote the report."], table, {}, "files")
