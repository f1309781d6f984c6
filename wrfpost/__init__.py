"""Wind-farm wake losses from WRF: prepare the runs, read the output, report the answer.

The names in ``__all__`` are the whole public interface. Submodules are private.
Each name is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

from wrfpost.core.version import VERSION as __version__  # noqa: F401

_PUBLIC = {
    "core.errors": ["WrfpostError", "WrfpostWarning"],
    "core.turbine": ["Turbine"],
    "workflows.layout": ["make_layout"],
    "layouts.catalogue": ["load_turbine"],
    "workflows.case": ["prepare_case"],
    "workflows.check": ["check_run"],
    "workflows.flowcases": ["select_flow_cases"],
    "workflows.emulator": ["fit_emulator", "load_emulator", "predict_extent"],
    "readers.wind": ["WindOptions", "read_wind"],
    "workflows.validate": ["validate"],
    "workflows.resource": ["assess_resource"],
    "workflows.spacing": ["sweep_spacing"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'wrfpost' has no attribute {name!r}")
    return getattr(import_module(f"wrfpost.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
