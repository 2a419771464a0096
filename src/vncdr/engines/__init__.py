"""Simulators: noisy values of a template, and exact values of near-Clifford circuits."""
