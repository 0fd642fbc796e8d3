"""The review command."""

import signal
import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from cardiofeat.core import InputError

from . import _options as opt
from ._output import in_shell_words


def review(
    path: Annotated[
        Path, Argument(metavar="FILE_OR_FOLDER", help="An ECG or RR file, or a folder of them.")
    ],
    port: Annotated[
        int, Option(min=0, max=65535, help="By default, a free one.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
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
) -> None:
    """Check and correct beats by eye, in the browser.

    Each edit is saved beside its recording, as NAME.cfanalysis. The page is served to this
    computer only, and needs no network. Stop with Ctrl+C.
    """
    import webbrowser

    from cardiofeat.review import Server, Study

    options = opt.analysis_options(species, exclude, ectopic, normalize_bpm, include, kubios)
    study = Study(path, options | {"fs": fs, "lead": lead, "column": column, "unit": unit})
    try:
        with Server(study, port, in_shell_words) as server, suppress(KeyboardInterrupt):
            if threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, signal.default_int_handler)
            typer.echo(server.address)
            typer.echo("Open this address in a browser. Stop with Ctrl+C.", err=True)
            if not no_browser:
                # Some browsers do not return until they are closed.
                threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
            server.serve_forever()
    finally:
        failures = study.close()
    if failures:
        raise InputError(" ".join(failures))
