"""The list of commands, and how each ends: warnings, errors and the exit status."""

import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any

import typer

from cardiofeat import __version__
from cardiofeat.core import InputError, collect_notices

from ._beats import beats
from ._demo import demo
from ._edr import edr
from ._export import export
from ._hrv import hrv
from ._info import info
from ._options import OWN_EVENTS
from ._output import in_shell_words, printable
from ._radar import radar
from ._report import report
from ._review import review
from ._shock import shock

_BAD_INPUT, _INTERRUPTED = 2, 130
# Some releases of Typer bundle Click and others depend on it, so it has no one import path.
_UsageError: Any = typer.BadParameter.__base__


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cardiofeat {__version__}")
        raise typer.Exit


app = typer.Typer(add_completion=False, rich_markup_mode="markdown")
for _command in (info, hrv, review, report, beats, edr, shock, radar, export, demo):
    app.command()(_command)


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _cardiofeat(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Beats, heart-rate variability and more from ECG and RR recordings.

    Research software, not a medical device.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command of the command line.

    Parameters
    ----------
    arguments : list of str, optional
        The words after ``cardiofeat``. By default, those of this process.

    Returns
    -------
    int
        The exit status: 0, 2 for bad input, or 130 if it was interrupted.
    """
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    # Typer has no option whose value may be left out.
    words = [
        f"{word}={OWN_EVENTS}" if word == "--events" and _is_no_value(following) else word
        for word, following in pairwise([*words, "-"])
    ]
    try:
        with collect_notices() as notices:
            command = typer.main.get_command(app)
            status = command.main(words, prog_name="cardiofeat", standalone_mode=False)
        sys.stdout.flush()
    except _UsageError as error:
        return _fail(f"{error.format_message().rstrip('.')}. See --help.")
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError, ImportError) as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("There is not enough memory for this input. Split it.")
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    for notice in dict.fromkeys(notices):
        if notice.severity == "warning":
            _tell(f"warning: {notice.message}")
    return status or 0


def _is_no_value(word: str) -> bool:
    return word.startswith("-") or os.path.isdir(word)  # noqa: PTH112


def _fail(cause: str) -> int:
    _tell(f"error: {cause}")
    return _BAD_INPUT


def _tell(message: str) -> None:
    message = in_shell_words(message)
    sys.stderr.write(f"cardiofeat: {printable(' '.join(message.split()))}\n")
