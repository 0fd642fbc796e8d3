"""From the two channels of the receiver to the movement of the chest."""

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

from ._ellipse import fit_ellipse

_FEWEST_SAMPLES = 10
_LOWEST_CARRIER_HZ = 1e6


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
