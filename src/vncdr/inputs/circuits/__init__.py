"""Reading circuit files."""
