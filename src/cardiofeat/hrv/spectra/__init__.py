"""Estimates of the power of a series at each frequency."""
