"""Modelled wind against observed wind."""
