"""From I and Q to the movement of the chest, by fitting the ellipse that they trace."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat.core import (
    LIGHT_MM_PER_S,
    FloatArray,
    InputError,
    as_vector,
    require_positive,
    warn_data,
)

_FEWEST_SAMPLES = 10
_LOWEST_CARRIER_HZ = 1e6

_FIT_POINTS = 2000
# What receivers are like: the spread of the log gain ratio, and of the phase error in radians.
_USUAL_IMBALANCE = 0.2
# Departures from the ellipse are slow and alike, so a recording holds few independent ones.
_INDEPENDENT_POINTS = 100
_SHORTEST_ARC_DEGREES = 90.0
_LARGEST_IMBALANCE_ERROR = 0.06
# Spread about the ellipse, in radii, past which the points are a cloud. Pure noise gives 0.5.
_CLOUD_SCATTER = 0.25


def correct_imbalance(i: ArrayLike, q: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Remove the offsets and the gain and phase imbalance of I and Q.

    A moving chest draws an ellipse, ``I = a·cos φ`` and ``Q = b·sin(φ + skew)``, each with an
    offset. The ellipse is fitted and mapped onto the unit circle.

    Parameters
    ----------
    i, q
        The two channels, in any unit. NaN marks a missing sample, and stays NaN.

    Returns
    -------
    i, q
        ``cos φ`` and ``sin φ``, with their noise.

    Warns
    -----
    DataWarning
        If the arc is too short to fit: under 90°, or too noisy for its length. The roundest
        ellipse that agrees with it is used. If there is no arc at all, the channels are only
        centred and scaled.

    References
    ----------
    Singh et al. (2013), IEEE Transactions on Microwave Theory and Techniques 61, 1718-1724.

    Examples
    --------
    >>> phase = np.linspace(0, 4, 200)
    >>> i, q = correct_imbalance(3 + 2 * np.cos(phase), 1 + 2.4 * np.sin(phase + 0.2))
    >>> np.allclose(i, np.cos(phase)) and np.allclose(q, np.sin(phase))
    True
    """
    i, q = checked_channels(i, q)
    present = ~np.isnan(i)
    if np.ptp(i[present]) == 0 or np.ptp(q[present]) == 0:
        raise InputError(
            "I or Q never changes, so there is no arc to fit. Check that both are connected."
        )
    fit = fit_ellipse(i[present], q[present])
    if fit.is_cloud:
        warn_data(
            "imbalance_not_corrected",
            "I and Q form a cloud, with no arc or one too short to fit an ellipse to, so they were "
            "only centred and their phase is not the chest's. Either the echo is too weak, or the "
            "receiver is AC-coupled: move closer, or record with DC coupling.",
        )
    elif not fit.is_certain:
        warn_data(
            "imbalance_not_corrected",
            f"I and Q trace an arc of about {fit.arc_degrees:.0f}°, too short at this noise to fit "
            "an ellipse, so the imbalance and the size of the movement are uncertain. "
            "Include a deep breath in the recording.",
        )
    return fit.ellipse.to_circle(i, q)


def displacement(
    i: ArrayLike, q: ArrayLike, *, carrier_hz: float = 24e9, correct: bool = True
) -> FloatArray:
    """Return the movement of the chest in mm, about its mean position.

    The unwrapped phase of I and Q, times ``wavelength / 4π``. Whether positive means towards
    the radar depends on how the receiver is wired.

    Parameters
    ----------
    i, q
        The two channels. NaN marks a missing sample, and stays NaN; across a gap the chest is
        taken to have moved by less than a quarter of a wavelength.
    carrier_hz
        The radar's frequency.
    correct
        Apply `correct_imbalance` first, with its warnings. Pass False if I and Q already lie
        on a circle about zero.

    Returns
    -------
    ndarray
        The displacement in mm at each sample.

    References
    ----------
    Park, Boric-Lubecke and Lubecke (2007), IEEE Transactions on Microwave Theory and Techniques
    55, 1073-1079.

    Examples
    --------
    >>> chest_mm = 4 * np.sin(np.linspace(0, 2 * np.pi, 501))
    >>> phase = 4 * np.pi * chest_mm / 12.491
    >>> round(float(displacement(np.cos(phase) + 5, 0.8 * np.sin(phase)).max()), 2)
    4.0
    """
    if require_positive(carrier_hz, "carrier_hz") < _LOWEST_CARRIER_HZ:
        raise InputError(f"carrier_hz is in Hz, not {carrier_hz:g}: for 24 GHz, pass 24e9.")
    cos, sin = correct_imbalance(i, q) if correct else checked_channels(i, q)
    phase = np.arctan2(sin, cos)
    present = ~np.isnan(phase)
    phase[present] = np.unwrap(phase[present])
    wavelength_mm = LIGHT_MM_PER_S / carrier_hz
    return np.asarray((phase - phase[present].mean()) * wavelength_mm / (4 * np.pi))


def checked_channels(i: ArrayLike, q: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return I and Q as vectors of one length, with NaN in both where either is missing."""
    i, q = as_vector(i, "I"), as_vector(q, "Q")
    if len(i) != len(q):
        raise InputError(f"I has {len(i)} samples and Q has {len(q)}. Cut them to one length.")
    if np.isinf(i).any() or np.isinf(q).any():
        raise InputError("I or Q holds infinite values. Mark missing samples with NaN.")
    missing = np.isnan(i) | np.isnan(q)
    if (count := np.count_nonzero(~missing)) < _FEWEST_SAMPLES:
        raise InputError(f"I and Q need at least {_FEWEST_SAMPLES} samples, but have {count}.")
    if missing.any():
        return np.where(missing, np.nan, i), np.where(missing, np.nan, q)
    return i, q


@dataclass(frozen=True)
class Ellipse:
    """``I = offset_i + radius·cos φ`` and ``Q = offset_q + radius·gain·sin(φ + skew)``."""

    offset_i: float
    offset_q: float
    radius: float
    gain: float = 1.0
    skew: float = 0.0

    def to_circle(self, i: FloatArray, q: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return cos φ and sin φ."""
        cos = (i - self.offset_i) / self.radius
        skewed_sin = (q - self.offset_q) / (self.radius * self.gain)
        return cos, (skewed_sin - cos * math.sin(self.skew)) / math.cos(self.skew)

    def distance(self, i: FloatArray, q: FloatArray) -> FloatArray:
        """Return how far outside the ellipse each point lies, to first order."""
        cos, sin = self.to_circle(i, q)
        length = np.hypot(cos, sin)
        slope = np.hypot(cos - sin * math.tan(self.skew), sin / (self.gain * math.cos(self.skew)))
        return np.asarray(self.radius * (length - 1) * length / np.maximum(slope, 1e-12))


@dataclass(frozen=True)
class EllipseFit:
    """An ellipse, and how well the points pin it down."""

    ellipse: Ellipse
    arc_degrees: float
    is_cloud: bool
    is_certain: bool


def fit_ellipse(i: FloatArray, q: FloatArray) -> EllipseFit:
    """Fit finite points that are not all the same.

    An algebraic fit flattens a short, noisy arc into a sliver. This one minimises the distances
    themselves, and leans towards a circle as far as the points leave the shape open.
    """
    mean_i, mean_q = float(i.mean()), float(q.mean())
    size = math.sqrt(i.var() + q.var())
    # An even stride could fall in step with the breathing, and see only a part of the arc.
    chosen = np.random.default_rng(0).choice(len(i), min(len(i), _FIT_POINTS), replace=False)
    x, y = (i[chosen] - mean_i) / size, (q[chosen] - mean_q) / size
    unit, imbalance_error = _refine(_first_guess(x, y), x, y)
    cos, sin = unit.to_circle(x, y)
    if np.std(np.hypot(cos, sin)) > _CLOUD_SCATTER:
        return EllipseFit(Ellipse(mean_i, mean_q, size), 0.0, is_cloud=True, is_certain=False)
    arc = _arc_degrees(np.arctan2(sin, cos))
    ellipse = Ellipse(
        mean_i + size * unit.offset_i,
        mean_q + size * unit.offset_q,
        size * unit.radius,
        unit.gain,
        unit.skew,
    )
    certain = arc >= _SHORTEST_ARC_DEGREES and imbalance_error <= _LARGEST_IMBALANCE_ERROR
    return EllipseFit(ellipse, arc, is_cloud=False, is_certain=certain)


def _first_guess(x: FloatArray, y: FloatArray) -> Ellipse:
    """Return Taubin's circle for points of mean 0 and mean square 1, or a clearly better conic."""
    squares = x**2 + y**2
    design = np.column_stack(((squares - 1) / 2, x, y))
    curvature, along_x, along_y = np.linalg.eigh(design.T @ design)[1][:, 0]
    curvature = math.copysign(max(abs(curvature), 1e-3), curvature)
    circle = Ellipse(-along_x / curvature, -along_y / curvature, 1 / abs(curvature))
    conic = _algebraic_ellipse(x, y)
    if conic is None or _scatter(conic, x, y) > _scatter(circle, x, y) / 3:
        return circle
    return conic


def _algebraic_ellipse(x: FloatArray, y: FloatArray) -> Ellipse | None:
    """Solve ``x² + a·y² + b·xy + c·x + d·y + e = 0`` by least squares; None if it is no ellipse."""
    design = np.column_stack((y**2, x * y, x, y, np.ones(len(x))))
    a, b, c, d, e = np.linalg.lstsq(design, -(x**2), rcond=None)[0]
    if b**2 >= 3.9 * a:
        return None
    centre_x, centre_y = np.linalg.solve([[2, b], [b, 2 * a]], [-c, -d])
    level = -(e + (c * centre_x + d * centre_y) / 2)
    if level <= 0:
        return None
    skew = math.asin(-b / (2 * math.sqrt(a)))
    return Ellipse(centre_x, centre_y, math.sqrt(level) / math.cos(skew), a**-0.5, skew)


def _refine(start: Ellipse, x: FloatArray, y: FloatArray) -> tuple[Ellipse, float]:
    """Return the most probable ellipse, and the standard error of its imbalance."""
    from scipy.optimize import least_squares

    def ellipse_of(values: FloatArray) -> Ellipse:
        log_radius, log_gain = np.clip(values[2:4], -20, 20)
        return Ellipse(values[0], values[1], math.exp(log_radius), math.exp(log_gain), values[4])

    def misfit(values: FloatArray, scatter: float) -> FloatArray:
        scaled = ellipse_of(values).distance(x, y) / scatter
        # Far points, as from a body movement, pull with a bounded force.
        robust = scaled / (1 + (scaled / 2) ** 2) ** 0.25
        share = math.sqrt(min(1.0, _INDEPENDENT_POINTS / len(x)))
        return np.concatenate((share * robust, values[3:] / _USUAL_IMBALANCE))

    values = np.array(
        [start.offset_i, start.offset_q, math.log(start.radius), math.log(start.gain), start.skew]
    )
    for _ in range(2):
        scatter = _scatter(ellipse_of(values), x, y)
        result = least_squares(misfit, values, args=(scatter,), ftol=1e-4, max_nfev=40)
        values = result.x
    slopes = np.asarray(result.jac)
    covariance = np.linalg.pinv(slopes.T @ slopes, hermitian=True)
    return ellipse_of(values), math.sqrt(np.abs(np.diag(covariance)[3:]).max())


def _scatter(ellipse: Ellipse, x: FloatArray, y: FloatArray) -> float:
    return max(1.4826 * float(np.median(np.abs(ellipse.distance(x, y)))), 1e-6)


def _arc_degrees(angles: FloatArray) -> float:
    """Return the whole circle less its widest empty stretch, ignoring a few outliers."""
    ordered = np.sort(angles)
    outliers = len(ordered) // 200 + 1
    ahead = np.concatenate((ordered[outliers:], ordered[:outliers] + 2 * np.pi))
    return 360 - math.degrees((ahead - ordered).max())
