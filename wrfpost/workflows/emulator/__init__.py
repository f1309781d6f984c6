"""Fit an emulator of the normalised wake extent, and predict with one."""

from wrfpost.workflows.emulator.fit import fit_emulator
from wrfpost.workflows.emulator.predict import load_emulator, predict_extent

__all__ = ["fit_emulator", "load_emulator", "predict_extent"]
