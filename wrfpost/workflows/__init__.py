"""One function for each command: read, analyse, draw, write."""
