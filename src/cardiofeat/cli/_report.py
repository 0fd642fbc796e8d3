"""The report command."""

from pathlib import Path
from typing import Annotated

from typer import Option

import cardiofeat as cf
from cardiofeat.core import InputError

from . import _options as opt
from ._output import Destination, Table, require_not_an_input


def report(
    path: opt.Recording,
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
    form: opt.Receipt = "table",
) -> None:
    """Write one HTML page about an ECG or RR file.

    It has the verdict on quality, the main numbers, the pictures, every feature and a methods
    paragraph, and needs no network.
    """
    from cardiofeat.report import judge

    page = output or Path(f"{path.stem}-report.html")
    if page.suffix.lower() in (".pdf", ".doc", ".docx"):
        raise InputError(f"The report is HTML, not {page.suffix}. Name a .html file, and print it.")
    require_not_an_input(page, [path])
    options = opt.analysis_options(species, exclude, ectopic, normalize_bpm, include, kubios)
    options |= {"fs": fs, "lead": lead, "column": column, "unit": unit}
    analysis = cf.analyze(path, **options)
    cf.report.save(analysis, page)
    table = Table(["file", "quality"], [[str(page), judge(analysis).headline]])
    Destination(form, None).write(["Wrote the report."], table, {}, "files")
