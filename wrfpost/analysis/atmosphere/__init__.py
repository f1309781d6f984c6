"""Stability, jets and profiles of the air without farms."""
