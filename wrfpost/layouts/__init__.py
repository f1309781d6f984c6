"""Turbine positions and turbine tables for WRF."""
