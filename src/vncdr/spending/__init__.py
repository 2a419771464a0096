"""How shots are spread over groups, circuits and levels, round by round."""
