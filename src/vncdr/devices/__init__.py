"""Devices that return counts: samplers, callables and external laboratories."""
