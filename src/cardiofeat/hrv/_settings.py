"""The choices behind the features, in one frozen object."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

from cardiofeat.core import (
    InputError,
    SpeciesName,
    get_species,
    require_choice,
    require_count,
    require_positive,
)
from cardiofeat.rr import require_smoothing

Band: TypeAlias = tuple[float, float]
Convention: TypeAlias = Literal["standard", "kubios"]

BANDS = ("ulf", "vlf", "lf", "hf")

# The very-high band runs from the top of HF to this multiple of it: 0.4 to 0.5 Hz for people.
_VHF_REACH = 1.25
_MAX_RATE_HZ = 1000.0
_MAX_AR_ORDER = 512
_MAX_DIMENSION = 16
_MAX_SCALES = 100
_MAX_BOX = 10_000
_MAX_OVERLAP = 0.95
_MAX_WINDOW_S = 86_400.0
_FINEST_BIN_MS = 0.01

# The edges between ULF, VLF, LF and HF and the top of HF in Hz; the resampling rate in Hz; the
# histogram bin in ms. Dog, rabbit and mouse follow Behar et al. 2018.
_BY_SPECIES: dict[SpeciesName, tuple[tuple[float, float, float, float], float, float]] = {
    "human": ((0.003, 0.04, 0.15, 0.4), 4.0, 1000 / 128),
    "newborn": ((0.003, 0.04, 0.2, 1.5), 8.0, 1000 / 256),
    "dog": ((0.0033, 0.067, 0.235, 0.877), 8.0, 1000 / 128),
    "rabbit": ((0.0033, 0.088, 0.341, 1.155), 12.0, 1000 / 512),
    "rat": ((0.01, 0.2, 0.75, 2.5), 20.0, 1000 / 1024),
    "mouse": ((0.0056, 0.152, 1.24, 5.0), 40.0, 1000 / 1024),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How HRV features are computed. Derive a variant with `dataclasses.replace`.

    Parameters
    ----------
    ulf, vlf, lf, hf
        The bands as (low, high) in Hz. Total power runs from 0 to the top of `hf`, and the
        very-high band from there to 1.25 times that. In a series that is too short for ULF,
        a `vlf` that adjoins `ulf` includes it, as in the Task Force's short-term bands.
    resample_rate
        Samples a second of the even series behind FFT, Welch, AR, wavelets and detrending.
    smoothing
        λ of smoothness-priors detrending, or None for no detrending.
    welch_window
        Seconds in a Welch segment. None takes a third of the series, but with the human bands
        no less than 300 s and no more than 4,000 s, so that long series resolve ULF.
    welch_overlap
        The least share of a segment that the next one overlaps.
    ar_order
        The order of the autoregressive model.
    histogram_bin
        The bin in ms for the triangular index, TINN and Shannon entropy.
    entropy_dimension
        The template length m.
    entropy_tolerance
        The radius r as a share of SDNN.
    entropy_scales
        The multiscale entropies average the scales from 1 to this.
    dfa_short, dfa_long
        The smallest and largest box, in beats, for α1 and for α2.
    convention
        ``"kubios"`` takes Kubios's formula wherever the catalog lists one.

    References
    ----------
    Task Force of the ESC and NASPE (1996), Circulation 93, 1043-1065.

    Tarvainen, Ranta-aho and Karjalainen (2002), IEEE Transactions on Biomedical Engineering 49,
    172-175.

    Examples
    --------
    >>> Settings(hf=(0.15, 1.0), smoothing=500).hf
    (0.15, 1.0)
    >>> Settings.for_species("rat").lf
    (0.2, 0.75)
    """

    ulf: Band = (0.0, 0.003)
    vlf: Band = (0.003, 0.04)
    lf: Band = (0.04, 0.15)
    hf: Band = (0.15, 0.4)
    resample_rate: float = 4.0
    smoothing: float | None = None
    welch_window: float | None = None
    welch_overlap: float = 0.5
    ar_order: int = 48
    histogram_bin: float = 1000 / 128
    entropy_dimension: int = 2
    entropy_tolerance: float = 0.2
    entropy_scales: int = 5
    dfa_short: tuple[int, int] = (4, 16)
    dfa_long: tuple[int, int] = (16, 64)
    convention: Convention = "standard"

    def __post_init__(self) -> None:
        checked = {
            **{name: _band(getattr(self, name), name) for name in BANDS},
            "resample_rate": _within(self.resample_rate, "resample_rate", 0.1, _MAX_RATE_HZ),
            "smoothing": None if self.smoothing is None else require_smoothing(self.smoothing),
            "welch_overlap": _overlap(self.welch_overlap),
            "ar_order": _count(self.ar_order, "ar_order", 1, _MAX_AR_ORDER),
            "histogram_bin": _within(self.histogram_bin, "histogram_bin", _FINEST_BIN_MS, 1000),
            "entropy_dimension": _count(
                self.entropy_dimension, "entropy_dimension", 1, _MAX_DIMENSION
            ),
            "entropy_tolerance": _within(self.entropy_tolerance, "entropy_tolerance", 0.001, 10),
            "entropy_scales": _count(self.entropy_scales, "entropy_scales", 1, _MAX_SCALES),
            "dfa_short": _boxes(self.dfa_short, "dfa_short"),
            "dfa_long": _boxes(self.dfa_long, "dfa_long"),
            "convention": require_choice(self.convention, "convention", get_args(Convention)),
        }
        self.__dict__.update(checked)
        self._require_usable_bands()
        if self.welch_window is not None:
            # A segment has to hold one cycle of the slowest LF wave.
            shortest = 1 / self.lf[0]
            window = _within(self.welch_window, "welch_window", shortest, _MAX_WINDOW_S)
            self.__dict__["welch_window"] = window

    @classmethod
    def for_species(cls, species: SpeciesName) -> "Settings":
        """Return the bands, resampling rate and histogram bin that suit a species.

        Parameters
        ----------
        species : {"human", "newborn", "dog", "rabbit", "rat", "mouse"}
            There is no standard for newborns and rats: check their bands against your field's.

        Returns
        -------
        Settings

        References
        ----------
        Behar et al. (2018), Frontiers in Physiology 9, 1390: dog, rabbit and mouse.

        Examples
        --------
        >>> Settings.for_species("mouse").hf
        (1.24, 5.0)
        """
        (ulf, vlf, lf, hf), rate, histogram_bin = _BY_SPECIES[get_species(species).name]
        return cls(
            ulf=(0.0, ulf),
            vlf=(ulf, vlf),
            lf=(vlf, lf),
            hf=(lf, hf),
            resample_rate=rate,
            histogram_bin=histogram_bin,
        )

    @classmethod
    def kubios(cls, smoothing: float | None = 500.0, window: float = 300.0) -> "Settings":
        """Return the settings that reproduce a Kubios HRV 3 report.

        Parameters
        ----------
        smoothing
            The report's detrending λ, or None if it says "none".
        window
            The report's FFT window width in seconds.

        Returns
        -------
        Settings

        References
        ----------
        Tarvainen et al. (2014), Computer Methods and Programs in Biomedicine 113, 210-220.

        Examples
        --------
        >>> Settings.kubios(smoothing=None, window=256).dfa_short
        (4, 12)
        """
        return cls(
            vlf=(0.0, 0.04),
            smoothing=smoothing,
            welch_window=window,
            ar_order=16,
            dfa_short=(4, 12),
            dfa_long=(13, 64),
            convention="kubios",
        )

    @cached_property
    def _bands(self) -> dict[str, Band]:
        top = self.hf[1]
        named = {"ulf": self.ulf, "vlf": self.vlf, "lf": self.lf, "hf": self.hf}
        return named | {"vhf": (top, _VHF_REACH * top), "total": (0.0, top)}

    @cached_property
    def _band_durations(self) -> dict[str, float]:
        """The seconds that each band needs: as many cycles as in the human 1,000, 240, 120, 60."""
        fast = 9 / self.hf[0]
        slow = {"ulf": 3 / self.ulf[1], "vlf": 9.6 / self.vlf[1], "lf": 4.8 / self.lf[0]}
        return slow | {"hf": fast, "vhf": fast, "total": fast}

    @cached_property
    def _is_for_adults(self) -> bool:
        """Whether LF and HF are not those of a newborn or an animal."""
        others = (edges[1:] for name, (edges, _, _) in _BY_SPECIES.items() if name != "human")
        return (self.lf[0], *self.hf) not in others

    def _require_usable_bands(self) -> None:
        if not (
            self.ulf[1] < self.vlf[1] < self.lf[1] < self.hf[1] and 0 < self.lf[0] < self.hf[0]
        ):
            raise InputError(
                "The bands must rise in the order ulf, vlf, lf, hf, with lf above 0 Hz, "
                f"not {self.ulf}, {self.vlf}, {self.lf}, {self.hf}."
            )
        needed = 2 * _VHF_REACH * self.hf[1]
        if self.resample_rate <= needed:
            raise InputError(
                f"An hf band up to {self.hf[1]:g} Hz needs a resample_rate over {needed:g} Hz, "
                f"not {self.resample_rate:g}. Raise it, or start from Settings.for_species."
            )


def _band(value: Any, name: str) -> Band:
    try:
        low, high = map(float, [] if isinstance(value, str) else value)
    except (TypeError, ValueError):
        low = high = math.nan
    if not 0 <= low < high < math.inf:
        raise InputError(f"{name} must be (low, high) in Hz, such as (0.04, 0.15), not {value!r}.")
    return low, high


def _boxes(value: Any, name: str) -> tuple[int, int]:
    try:
        smallest, largest = value
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be the smallest and largest box in beats, such as (4, 16), not {value!r}."
        ) from None
    smallest = _count(smallest, f"The smallest box of {name}", 3, _MAX_BOX)
    return smallest, _count(largest, f"The largest box of {name}", smallest + 1, _MAX_BOX)


def _overlap(value: float) -> float:
    return 0.0 if value == 0 else _within(value, "welch_overlap", 0, _MAX_OVERLAP)


def _count(value: object, name: str, least: int, most: int) -> int:
    return int(_within(require_count(value, name, minimum=least), name, least, most))


def _within(value: object, name: str, least: float, most: float) -> float:
    number = require_positive(value, name)
    if not least <= number <= most:
        raise InputError(f"{name} must be from {least:g} to {most:g}, not {value!r}.")
    return number


DEFAULT_SETTINGS = Settings()


def as_settings(settings: Settings | None) -> Settings:
    """Return the settings, or the default ones for None."""
    if settings is None:
        return DEFAULT_SETTINGS
    if not isinstance(settings, Settings):
        raise InputError(
            f"settings must be a Settings, such as Settings.for_species('rat'), not {settings!r}."
        )
    return settings
