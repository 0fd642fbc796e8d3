"""The AAMI class of each beat, from its timing and its shape on every lead."""

from ._classify import Classification, classify_beats

__all__ = ["Classification", "classify_beats"]
