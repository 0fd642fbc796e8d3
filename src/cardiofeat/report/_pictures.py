"""The plots of a report, as images that live inside the page."""

import base64
import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from cardiofeat import plot
from cardiofeat._analysis import Analysis
from cardiofeat.core import MS_PER_S, InputError, duration_text

# In inches. A phone gets its own drawing of a wide plot, or the labels would be too small to read.
_WIDE, _PHONE, _SQUARE = (9.0, 2.7), (4.2, 3.0), (4.2, 3.7)
_DOTS_PER_INCH = 180
_STRIP_BEATS = 12
_MOST_LEADS, _MOST_CAUSES = 3, 2
_LEAD_INCHES, _MARGIN_INCHES = 1.0, 0.8

# A title, a caption, the function that draws, and whether the plot takes the width of the page.
_PLOTS: list[tuple[str, str, Callable[..., object], bool]] = [
    ("Intervals", "Each interval over time. Marked ones were removed.", plot.tachogram, True),
    ("Power over time", "Wavelet power in each band.", plot.wavelet_power, True),
    ("Spectrum", "Welch's estimate, with the power in each band.", plot.spectrum, False),
    ("Poincaré plot", "SD1 is beat-to-beat variability, SD2 the slower.", plot.poincare, False),
    ("Detrended fluctuation", "A slope of 0.5 is noise, 1.5 a smooth drift.", plot.dfa, False),
]


class Picture(NamedTuple):
    """A plot as a data URI, and a narrower one for phones if it is wide."""

    title: str
    caption: str
    image: str
    phone_image: str | None


def pictures(analysis: Analysis) -> list[Picture]:
    """Draw each plot that the recording is long enough for."""
    drawn = [] if analysis.ecg is None else _strips(analysis)
    for title, caption, draw, is_wide in _PLOTS:
        # A plot refuses a recording that is too short for it, and the page does without.
        with suppress(InputError):
            on_figure = partial(_draw_one, draw, analysis)
            phone_image = image(on_figure, _PHONE) if is_wide else None
            drawn.append(
                Picture(
                    title, caption, image(on_figure, _WIDE if is_wide else _SQUARE), phone_image
                )
            )
    return drawn


def image(draw: Callable[[Figure], object], size: tuple[float, float]) -> str:
    """Return what a function draws on a figure of this size in inches, as a data URI."""
    png = io.BytesIO()
    # The user's own matplotlib style, perhaps a dark one, must not reach the page.
    with style.context("default"):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _draw_one(draw: Callable[..., object], analysis: Analysis, figure: Figure) -> None:
    draw(analysis, ax=figure.add_subplot())


def _strips(analysis: Analysis) -> list[Picture]:
    """Draw a few beats of the usual rhythm, and of each thing that was left out."""
    assert analysis.ecg is not None
    length = _STRIP_BEATS * float(np.median(analysis.rr.intervals)) / MS_PER_S
    if analysis.duration <= 2 * length:
        caption = "Shaded stretches and underlined intervals were not used."
        length, middles = analysis.duration, [("ECG", caption, analysis.duration / 2)]
    else:
        middles = list(_strip_middles(analysis))
    shown = analysis.ecg.lead or ""
    leads = [shown, *(name for name in analysis.leads if name != shown)][:_MOST_LEADS]

    def draw(middle: float, seconds: float, figure: Figure) -> None:
        start = float(np.clip(middle - seconds / 2, 0, analysis.duration - seconds))
        rows = figure.subplots(len(leads), sharex=True, squeeze=False)[:, 0]
        for name, ax in zip(leads, rows, strict=True):
            plot.ecg(analysis, lead=name or None, span=(start, start + seconds), ax=ax)
            ax.label_outer()
            if ax is not rows[0] and (legend := ax.get_legend()):
                legend.remove()

    height = _MARGIN_INCHES + _LEAD_INCHES * len(leads)
    return [
        Picture(
            title,
            caption,
            image(partial(draw, middle, length), (_WIDE[0], height)),
            image(partial(draw, middle, length / 2), (_PHONE[0], height + _MARGIN_INCHES / 2)),
        )
        for title, caption, middle in middles
    ]


def _strip_middles(analysis: Analysis) -> Iterator[tuple[str, str, float]]:
    rr, labels = analysis.rr, analysis.labels
    is_usable = (labels == "normal") & rr.follows
    usable_nearby = np.convolve(is_usable, np.ones(_STRIP_BEATS + 2), mode="same")
    cleanest = rr.times[usable_nearby == usable_nearby.max()]
    yield "ECG", "A stretch that was measured.", cleanest[len(cleanest) // 2]
    commonest = sorted(analysis.removed.items(), key=lambda item: -item[1])
    for label, count in commonest[:_MOST_CAUSES]:
        times = rr.times[labels == label]
        surest = analysis.beats.confidence[np.searchsorted(analysis.beats.times, times)].argmax()
        caption = f"An example of the {count:,} such intervals, which are underlined."
        yield f"Removed as {label}", caption, times[surest]
    if len(analysis.unreadable):
        start, end = analysis.unreadable[np.diff(analysis.unreadable).argmax()]
        caption = f"The edge of the longest such stretch, which lasts {duration_text(end - start)}."
        yield "Unreadable", caption, start or end
