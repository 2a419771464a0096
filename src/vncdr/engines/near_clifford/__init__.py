"""Exact values of circuits with few non-Clifford gates, at any width and depth."""
