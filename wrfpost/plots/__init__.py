"""Figures. They draw results and compute nothing."""
