"""The HRV features, a family in each file."""
