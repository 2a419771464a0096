"""Strategies that turn a target circuit into near-Clifford training circuits."""
