"""Packs the examples and the manual, which lie beside the package, into it. The rest is in setup.cfg."""

from setuptools import find_packages, setup

BESIDE = {f"wrfpost.shipped.{folder}": folder for folder in ("layouts", "namelists", "analysis", "docs")}

setup(
    packages=[*find_packages(include=["wrfpost", "wrfpost.*"]), *BESIDE],
    package_dir={"wrfpost": "wrfpost", **BESIDE},
)
