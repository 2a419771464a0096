"""Converting users' noise models."""
