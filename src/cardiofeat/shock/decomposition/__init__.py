"""Variational mode decomposition, and its modified form for shock advice."""
