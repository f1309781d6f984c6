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
    "study.run": ["run_study"],
    "study.results": ["StudyResults", "open_results"],
    "study.plot_map": ["plot_map"],
    "study.prefetch": ["extract_study"],
    "workflows.demo": ["run_demo"],
    "workflows.examples": ["copy_examples"],
    "workflows.export": ["export_results"],
    "workflows.init": ["init_study"],
    "workflows.inspect": ["inspect_run"],
    "workflows.describe": ["inspect_files"],
    "workflows.extract": ["extract", "open_wrfout"],
    "analysis.wakes.deficit": ["mean_wake", "velocity_deficit"],
    "analysis.wakes.extent": ["wake_area"],
    "analysis.power.losses": ["losses_by", "running_power", "split_loss", "wake_loss"],
    "analysis.power.neighbours": ["attribute_losses", "deep_array"],
    "analysis.atmosphere.stability": ["inverse_obukhov_length", "stability_classes"],
    "analysis.atmosphere.jets": ["JetCriteria", "low_level_jet"],
    "analysis.atmosphere.profiles": ["rotor_layer"],
    "analysis.atmosphere.climatology": ["class_frequencies", "jet_statistics", "mean_profiles"],
    "analysis.power.uncertainty": ["block_bootstrap"],
    "analysis.power.long_term": ["long_term_power"],
    "analysis.power.demand": ["match_demand"],
    "readers.demand": ["read_demand"],
    "analysis.emulator.model": ["Emulator"],
    "core.quality_rules": ["QualityRules"],
    "workflows.layout": ["make_layout"],
    "layouts.catalogue": ["load_turbine"],
    "workflows.case": ["prepare_case"],
    "workflows.check": ["check_run"],
    "workflows.patch": ["patch_wrf"],
    "workflows.status": ["run_status"],
    "workflows.flowcases": ["select_flow_cases"],
    "workflows.emulator": ["fit_emulator", "load_emulator", "predict_extent"],
    "readers.wind": ["WindOptions", "read_wind"],
    "workflows.validate": ["validate"],
    "workflows.validate.power": ["validate_power"],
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
