"""Round trips through the real exporters. `python -m benchmarks.exports --help` says how."""
