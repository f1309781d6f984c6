"""Readers of files. Only they know a format's names and quirks."""
