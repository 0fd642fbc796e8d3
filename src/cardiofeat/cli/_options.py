"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from cardiofeat.core import InputError, Moment, SpeciesName

if TYPE_CHECKING:
    from cardiofeat.hrv import Settings

_READING, _ANALYSIS, _OUTPUT = "Reading", "Analysis", "Output"
STUDY = "Many files, conditions or windows"
# The value of --events that stands for each file's own.
OWN_EVENTS = "own"

Recording = Annotated[Path, Argument(metavar="FILE", help="The recording.", show_default=False)]
Recordings = Annotated[
    list[Path], Argument(metavar="FILE...", help="ECG or RR files, or folders of them.")
]
Format = Annotated[
    Literal["table", "json", "csv"] | None,
    Option(
        "--format",
        help="By default a table, unless the output file ends in .json or .csv.",
        rich_help_panel=_OUTPUT,
    ),
]
Receipt = Annotated[
    Literal["table", "json", "csv"], Option("--format", help="How to list what was written.")
]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write to this file.", rich_help_panel=_OUTPUT),
]

Rate = Annotated[
    float | None,
    Option("--fs", help="Sampling rate in Hz, if the file has none.", rich_help_panel=_READING),
]
Lead = Annotated[
    str | None, Option(help="One ECG lead, by name or position from 0.", rich_help_panel=_READING)
]
Column = Annotated[
    str | None, Option(help="RR column, by name or position from 0.", rich_help_panel=_READING)
]
Unit = Annotated[
    str | None,
    Option(help="If the file has none: V, mV or uV; for RR, ms or s.", rich_help_panel=_READING),
]

Species = Annotated[SpeciesName, Option(help="Whose heart it is.", rich_help_panel=_ANALYSIS)]
Exclude = Annotated[
    list[str] | None,
    Option(
        metavar="START-END",
        help="Seconds or times of day to leave out; repeatable.",
        rich_help_panel=_ANALYSIS,
    ),
]
Ectopic = Annotated[
    Literal["adaptive", "langley", "malik", "kamath", "karlsson", "lipponen", "none"],
    Option(help="The rule that removes ectopic beats.", rich_help_panel=_ANALYSIS),
]
NormalizeBpm = Annotated[
    float | None, Option(help="Rescale to this mean heart rate.", rich_help_panel=_ANALYSIS)
]
Include = Annotated[
    list[str] | None,
    Option(
        metavar="NAMES",
        help="Features or families, with commas between: rmssd,welch. Or all.",
        rich_help_panel=_ANALYSIS,
    ),
]
Kubios = Annotated[
    bool,
    Option("--kubios", help="Use Kubios's formulas and detrending.", rich_help_panel=_ANALYSIS),
]
Events = Annotated[
    list[str] | None,
    Option(
        "--events",
        metavar="[EVENTS]",
        help="A row for each event: from a table, a trigger channel, or NAME=START-END, which is "
        "repeatable. Alone, it takes each file's own events.",
        rich_help_panel=STUDY,
    ),
]
Jobs = Annotated[
    int | None, Option(help="Processes; by default one a core.", rich_help_panel=STUDY)
]


def spans(exclude: list[str] | None) -> list[tuple[Moment, Moment]] | None:
    """Read the values of --exclude."""
    return [_span(text, "--exclude") for text in exclude or ()] or None


def events(values: list[str] | None) -> Any:
    """Read the values of --events as the option `events` of a study."""
    if not values:
        return None
    if len(values) == 1 and ("=" not in values[0] or Path(values[0]).exists()):
        return True if values[0] == OWN_EVENTS else values[0]
    named: dict[str, list[tuple[Moment, Moment]]] = {}
    for value in values:
        name, _, span = value.rpartition("=")
        named.setdefault(name, []).append(_span(span, "--events, after NAME=,"))
    return named


def _span(text: str, option: str) -> tuple[Moment, Moment]:
    try:
        start, end = (part if ":" in part else float(part) for part in text.split("-"))
    except ValueError:
        raise InputError(
            f"{option} takes seconds such as 60-75.5 or times such as 23:00-05:00, not {text!r}."
        ) from None
    return start, end


def analysis_options(
    species: SpeciesName,
    exclude: Exclude,
    ectopic: Ectopic,
    normalize_bpm: NormalizeBpm,
    include: Include,
    kubios: bool,
) -> dict[str, Any]:
    """Turn the analysis options into the keywords of `analyze`."""
    return {
        "species": species,
        "exclude": spans(exclude),
        "ectopic": None if ectopic == "none" else ectopic,
        "normalize_bpm": normalize_bpm,
        "include": ",".join(include).replace(",", " ").split() if include else None,
        "settings": _kubios_settings(species) if kubios else None,
    }


def _kubios_settings(species: SpeciesName) -> "Settings":
    from cardiofeat.hrv import Settings

    if species != "human":
        raise InputError(f"--kubios sets the bands of an adult, which do not suit a {species}.")
    return Settings.kubios()
