"""Namelists and job scripts for WRF, and the checks on them."""
