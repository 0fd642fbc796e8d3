"""Refuse what is too large before any of it is loaded, and tell of what was cut short."""

import functools
import math
import os
from contextlib import suppress
from pathlib import Path

from cardiofeat.core import MAX_INTERVALS, MAX_SAMPLES, InputError, warn_data

# For formats that are parsed whole. Two weeks of intervals take under 50 MB in any of them.
MAX_DOCUMENT_BYTES = 1_000_000_000

_BYTES_PER_SAMPLE = 8
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def require_room_for_samples(count: float, *, in_memory: bool = True) -> None:
    """Refuse a lead that is past the limit, or that this machine cannot hold if it has to."""
    if not count <= MAX_SAMPLES:
        raise InputError(
            f"It claims {count:,.0f} samples, over the limit of {MAX_SAMPLES:,}. "
            "Split the recording, or correct its header."
        )
    if in_memory and count * _BYTES_PER_SAMPLE > _memory_bytes():
        raise InputError(
            f"It claims {count:,.0f} samples, which need {count * _BYTES_PER_SAMPLE / 1e9:.1f} GB "
            f"of memory, and this machine has {_memory_bytes() / 1e9:.1f} GB. "
            "Split the recording, or correct its header."
        )


def require_room_for_intervals(count: float) -> None:
    """Refuse a series that is past the limit."""
    if count > MAX_INTERVALS:
        raise InputError(
            f"It holds about {count:,.0f} intervals, over the limit of {MAX_INTERVALS:,}. Split it."
        )


def require_document_size(size: int) -> None:
    """Refuse a document that is too large to be parsed whole."""
    if size > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"It holds {size / 1e9:.1f} GB, over the limit of {MAX_DOCUMENT_BYTES / 1e9:g} GB "
            "for its format. Split the recording."
        )


def usable_length(held: int, claimed: int | None, what: str = "samples") -> int:
    """Return how much to read of a file whose header may promise more than is there."""
    if held <= 0:
        raise InputError(f"It ends before the first of its {what}. Export or copy it again.")
    if claimed is not None and held < claimed:
        warn_data(
            "truncated",
            f"It is truncated: it holds {held:,} of the {claimed:,} {what} in its header.",
        )
    return held if claimed is None else min(held, claimed)


@functools.cache
def _memory_bytes() -> float:
    # Windows has neither figure, but fails an allocation that is too large at once.
    limit = math.inf
    with suppress(AttributeError, OSError, ValueError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        limit = min(limit, int(_CONTAINER_LIMIT.read_text()))
    return limit
