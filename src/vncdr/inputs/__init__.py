"""Readers of users' circuits, observables, noise models and tables."""
