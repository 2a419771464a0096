"""Extrapolation, regression, intervals and diagnostics."""
