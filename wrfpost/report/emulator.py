"""What a report says about a fitted emulator."""

import math
from collections.abc import Sequence
from pathlib import Path

from wrfpost.analysis.emulator.edge import REACHES_EDGE, edge_caveat
from wrfpost.analysis.emulator.fit import EmulatorFit
from wrfpost.report.page import Block, Note, Picture, Report, Section, Table

_TESTS = {"classes": "Class means", "frames": "Single frames", "held_out": "Frames left out of the fit"}
_UNITS = {"wind_speed_ms": "WS {} m/s", "tke_m2s2": "TKE {} m²/s²", "pblh_m": "PBLH {} m"}


def emulator_answer(fit: EmulatorFit) -> list[str]:
    """The result in a few sentences."""
    _, frames, held_out = (row for _, row in fit.skill.head(3).iterrows())
    if math.isnan(held_out["r2"]):
        test = (
            "It could not be tested on frames left out of the fit, so its skill in other weather is unknown."
        )
    elif held_out["r2"] <= 0:
        test = "On frames left out of the fit it does no better than their mean. Do not predict with it."
    else:
        test = (
            f"On frames left out of the fit it explains {held_out['r2']:.0%} of the variance in wake extent, "
            f"with a typical error of {held_out['rmse']:.2f} footprints."
        )
    own = "" if math.isnan(frames["r2"]) else f" On its own frames, R² is {frames['r2']:.2f}."
    cut = ""
    if fit.emulator.edge_percent:
        cut = f" In {fit.emulator.edge_percent:.3g}% of the frames the domain's edge cuts the wake short."
    return [
        "The emulator estimates the normalised wake extent (NWE), the wake's area over the farms' footprint, "
        f"from a run without turbines. {test}{own}{cut}",
        f"{fit.emulator.equation}, with the free-stream wind speed WS (m/s) and turbulent kinetic energy TKE "
        "(m²/s²) at the hub, and the depth of the boundary layer PBLH (m).",
    ]


def _edge_note(fit: EmulatorFit) -> str:
    if fit.emulator.edge_percent is None:
        return "The table has no column reaches_edge, so wakes that leave the domain would go unnoticed."
    return edge_caveat(fit.frames[REACHES_EDGE]) or "No frame's wake reaches the edge of the domain."


def emulator_blocks(fit: EmulatorFit, stem: str, picture: Path | None) -> list[Block]:
    """The figure, tables and limits of a fit whose files' names start with `stem`."""
    spans = (
        _UNITS[name].format(" to ".join(f"{float(f'{end:.3g}'):g}" for end in ends))
        for name, ends in fit.emulator.ranges.items()
    )
    caption = (
        "(a) Emulated against simulated wake extent: a perfect emulator lies on the line. (b) How often each "
        "term is chosen when the classes are resampled. (c) Each frame in turn."
    )
    scores = {"bias": ("Bias", "+.2f"), "rmse": ("RMSE", ".2f"), "r2": ("R²", ".2f")}
    ends = {"low": ("2.5%", ".3g"), "high": ("97.5%", ".3g")}
    return [
        *([Picture(picture, caption)] if picture else []),
        Table(
            fit.skill.replace({"test": _TESTS}),
            "Skill, in footprints. Frames count when the wind is between 3 and 26 m/s.",
            {"test": "Tested on", "case": "Case", "samples": ("Samples", ",d"), **scores},
            f"{stem}_skill.csv",
        ),
        Table(
            fit.terms.dropna(subset="coefficient"),
            "The terms chosen, with the range of each coefficient in the resamples that chose it.",
            {
                "term": "Term",
                "coefficient": ("Coefficient", ".4g"),
                **ends,
                "chosen_percent": ("Chosen (%)", ".0f"),
            },
            f"{stem}_terms.csv",
        ),
        Note(
            f"{fit.emulator.description} It holds for these farms and this model set-up, within "
            f"{', '.join(spans)}. Predictions from {stem}.json flag other inputs. {_edge_note(fit)}"
        ),
    ]


def emulator_report(fit: EmulatorFit, blocks: Sequence[Block], warnings: Sequence[str]) -> Report:
    """The page of `wrfpost emulator fit`."""
    held_out = fit.skill.iloc[2]
    headlines = [
        (f"{held_out['r2']:.2f}", "R² on frames left out of the fit"),
        (f"{held_out['rmse']:.2f}", "their RMSE, in footprints"),
        (f"{fit.frames['normalized_extent'].mean():.2f}", "mean simulated extent, in footprints"),
    ]
    return Report(
        "Emulator of wake extent",
        emulator_answer(fit),
        [headline for headline in headlines if headline[0] != "nan"],
        [Section("The fit", blocks)],
        warnings,
        fit.emulator.name,
    )
