"""Shared by the tests of the readers."""

import cardiofeat as cf


def read_either(path):
    """The default lead of a file if it has one, or else its intervals."""
    recording = cf.io.read(path)
    return recording.ecg() if recording.signals else recording.beats.to_rr()
