"""Emulators of wake extent."""
