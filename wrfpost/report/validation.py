"""What a report says of modelled wind against observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.validation.tables import main_height, shared_heights
from wrfpost.core.calendar import stamp
from wrfpost.core.errors import counted, listing
from wrfpost.report.page import Block, Folded, Note, Picture, Report, Section, Table

MOST_SITES_DRAWN = 8
_CAPTIONS = {
    "taylor": "Taylor diagram of wind speed. The star is the observations, and the dotted arcs round it "
    "are the centred RMSE over their standard deviation: nearer is better. The diagram does not show bias.",
    "sites": "Bias and RMSE of speed at each site's main height.",
    "map": "The sites whose place is known, with the bias of speed at each one's main height.",
    "months": "Errors in each single month. A month with few pairs scatters widely.",
    "month_hour": "Errors of speed by calendar month and hour, for up to four models. Grey has no pairs.",
    "series": "The paired speeds against time.",
    "profile": "Mean speed and errors against height. Each height has its own samples.",
    "scatter": "Each pair of speeds. Above the line, the model is too fast.",
    "rose": "Wind roses at the main height, from the same times. Bars point to where the wind comes from.",
    "groups": "Bias and RMSE of speed by group. A group with few samples scatters widely.",
    "cycles": "Mean speed over the overall mean, so that only the shape of each cycle is compared.",
}
_SPEED = {
    "samples": ("Pairs", ",d"),
    "observed_mean": ("Observed (m/s)", ".2f"),
    "bias": ("Bias (m/s)", "+.2f"),
    "mae": ("MAE (m/s)", ".2f"),
    "rmse": ("RMSE (m/s)", ".2f"),
    "crmse": ("Centred RMSE (m/s)", ".2f"),
    "r": ("r", ".2f"),
    "emd": ("EMD (m/s)", ".2f"),
    "pss": ("PSS", ".2f"),
}
_DIRECTION = {
    name: (heading.replace("m/s", "°"), spec.replace("2", "1") if "m/s" in heading else spec)
    for name, (heading, spec) in _SPEED.items()
}
_HEIGHT = {"height_m": ("Height (m)", "g")}
_GLOSSARY = (
    "Errors are model minus observed; for direction they are wrapped to ±180°, and positive is clockwise. "
    "The centred RMSE is what remains without the bias. EMD, the earth mover's distance, and PSS, the "
    "Perkins skill score (1 is best), compare the distributions and ignore timing. All models are scored "
    "on the same samples. Pooling heights or sites raises r, because their means differ."
)


def ranking_summary(ranking: pd.DataFrame) -> Table:
    """The ranking over all sites, with the columns that have something to say."""
    rows = _overall(ranking)
    columns: dict[str, str | tuple[str, str]] = {
        "rank": ("Rank", "d"),
        "dataset": "Model",
        "samples": ("Pairs", ",d"),
        "bias_ms": ("Bias (m/s)", "+.2f"),
        "rmse_ms": ("RMSE (m/s)", ".2f"),
        "r": ("r", ".2f"),
        "emd_ms": ("EMD (m/s)", ".2f"),
        "direction_bias_deg": ("Direction bias (°)", "+.1f"),
        "direction_mae_deg": ("Direction MAE (°)", ".1f"),
    }
    shown = {k: v for k, v in columns.items() if rows[k].notna().any() and (k != "rank" or len(rows) > 1)}
    scored = "speed and direction" if "direction_mae_deg" in shown else "speed"
    return Table(rows, f"Wind {scored}, over all sites and heights", shown, "validation_ranking.csv")


def _overall(ranking: pd.DataFrame) -> pd.DataFrame:
    rows = ranking[ranking["group"] == "all"]
    return rows[rows["site"] == rows["site"].iloc[-1]]


def _bias_in_words(bias: float, observed: float) -> str:
    if abs(bias) < 0.005:
        return f"matches the observed mean of {observed:.2f} m/s"
    share = f" ({abs(bias) / observed:.1%})" if observed else ""
    way = "fast" if bias > 0 else "slow"
    return f"is {abs(bias):.2f} m/s{share} too {way} against an observed mean of {observed:.2f} m/s"


@dataclass(frozen=True)
class Findings:
    """The tables of a validation, and its pictures by kind and site."""

    scores: pd.DataFrame
    ranking: pd.DataFrame
    quality: pd.DataFrame
    cycle_scores: pd.DataFrame
    pairs: Mapping[str, xr.Dataset]
    pictures: Mapping[tuple[str, str], Path]

    def _where(self) -> str:
        if len(self.pairs) > 1:
            return f"Over {len(self.pairs)} sites"
        ((name, site),) = self.pairs.items()
        heights = shared_heights(site) if shared_heights(site).size else site["height"].values
        if heights.size == 1:
            return f"At {name}, at {heights[0]:g} m"
        return f"At {name}, over {heights.size} heights from {heights[0]:g} to {heights[-1]:g} m"

    @property
    def answer(self) -> list[str]:
        """The result in a few sentences, about the best model if there are several."""
        rows = _overall(self.ranking)
        best = rows.iloc[0]
        text = (
            f"{self._where()}, {best['dataset']} {_bias_in_words(best['bias_ms'], best['observed_mean_ms'])}."
        )
        if np.isfinite(best["rmse_ms"]):
            correlation = f" and its correlation {best['r']:.2f}" if np.isfinite(best["r"]) else ""
            pairs = counted(best["samples"], "pair")
            text += f" Its RMSE is {best['rmse_ms']:.2f} m/s{correlation}, from {pairs}."
        if np.isfinite(mae := best["direction_mae_deg"]):
            turn = best["direction_bias_deg"]
            text += f" Its direction is off by {mae:.1f}° on average, with a bias of {turn:+.1f}°."
        if rows["rank"].count() < 2:
            return [text]
        measure, values = ("RMSE", rows["rmse_ms"]) if rows["rmse_ms"].count() else ("bias", rows["bias_ms"])
        order = listing(
            f"{name} ({value:.2f})"
            for name, value in zip(rows["dataset"], values, strict=True)
            if np.isfinite(value)
        )
        return [text, f"By {measure} of speed in m/s, the models rank: {order}."]

    def _pictures(self, site: str, *kinds: str) -> list[Block]:
        return [
            Picture(self.pictures[kind, site], _CAPTIONS[kind])
            for kind in kinds
            if (kind, site) in self.pictures
        ]

    def _overview(self) -> list[Block]:
        blocks: list[Block] = [ranking_summary(self.ranking), *self._pictures("", "map", "sites", "taylor")]
        columns = ranking_summary(self.ranking).columns
        groups = self.ranking[self.ranking["group"] != "all"]
        if len(groups):
            rows = groups.assign(group=groups["group"].str.removeprefix("sites="))
            blocks.append(
                Table(rows, "By group of sites", {"group": "Group", **columns}, "validation_ranking.csv")
            )
        if len(self.pairs) > MOST_SITES_DRAWN and self.pictures:
            blocks.append(Note(f"Only the first {MOST_SITES_DRAWN} sites have figures of their own."))
        return blocks

    def _score_table(self, rows: pd.DataFrame, caption: str, first: Mapping, scores: Mapping) -> list[Block]:
        model = {"dataset": "Model"} if len(_overall(self.ranking)) > 1 else {}
        return [Table(rows, caption, {**model, **first, **scores}, "validation.csv")] if len(rows) else []

    def _stability(self, name: str, height: float) -> list[Block]:
        site, rows = self.pairs[name], self.scores[self.scores["site"] == name]
        rows = rows[rows["group"].str.startswith("stability=") & (rows["height_m"] == height)]
        rows = rows[rows["variable"] == "wind_speed"].assign(
            group=lambda t: t["group"].str.removeprefix("stability=")
        )
        if rows.empty:
            return [
                "There are no scores by stability: no file gives the Obukhov length or the surface fluxes."
            ]
        blocks = self._score_table(
            rows, f"Wind speed at {height:g} m by stability", {"group": "Class"}, _SPEED
        )
        blocks.append(f"The classes come from {site.attrs['stability_from']}. {site.attrs['classes']}.")
        if empty := list(rows["group"][rows["samples"] == 0].unique()):
            blocks.append(Note(f"No paired time is {' or '.join(empty)}, so there are no scores for that."))
        return blocks

    def _quality(self, name: str) -> list[Block]:
        rows = self.quality[self.quality["site"] == name]
        counts = rows.groupby("rule", sort=False, as_index=False)["samples"].sum()
        counts["percent"] = 100 * counts["samples"] / counts["samples"].sum()
        columns: dict = {"rule": "Rule", "samples": ("Speeds", ",d"), "percent": ("Share (%)", ".1f")}
        caption = "Quality control of the observations, over all heights"
        return [Table(counts, caption, columns, "validation_quality.csv")]

    def _site(self, name: str) -> list[Block]:
        site, height = self.pairs[name], main_height(self.pairs[name])
        times = site["time"].values[site["observed_speed"].notnull().any("height").values]
        rows = self.scores[(self.scores["site"] == name) & (self.scores["group"] == "all")]
        speed, direction = (
            rows[rows["variable"] == variable] for variable in ("wind_speed", "wind_direction")
        )
        cycles = self.cycle_scores[
            (self.cycle_scores["site"] == name) & (self.cycle_scores["height_m"] == height)
        ]
        of_cycles: dict = {"cycle": "Cycle", "points": ("Points", "d"), "r": ("r", ".2f")}
        cycle_table = Table(cycles, "Correlation of the normalised cycles", {"dataset": "Model", **of_cycles})
        directions = self._score_table(direction, "Wind direction", _HEIGHT, _DIRECTION)
        return [
            f"{counted(times.size, 'time')} could be paired, from {stamp(times[0])} to {stamp(times[-1])}. "
            f"The main height is {height:g} m.",
            *self._pictures(name, "series", "profile", "scatter"),
            *self._score_table(speed, "Wind speed", _HEIGHT, _SPEED),
            *self._pictures(name, "rose"),
            *(
                [Folded("Scores of direction", directions)]
                if directions
                else [Note("Direction could not be scored: the observations or the models give none.")]
            ),
            *self._pictures(name, "groups", "months", "month_hour", "cycles"),
            Folded(
                "Scores by stability, and of the cycles",
                [*self._stability(name, height), *([cycle_table] if len(cycles) else [])],
            ),
            Folded(
                "Quality control and matching",
                [*self._quality(name), site.attrs["method"], site.attrs["models"]],
            ),
        ]

    @property
    def blocks(self) -> list[Block]:
        """One section's worth, for a report that has other things to say."""
        return [
            *self.answer,
            *self._overview(),
            *(Folded(name, self._site(name)) for name in self.pairs),
            _GLOSSARY,
        ]

    def report(self, warnings: Sequence[str]) -> Report:
        """The whole report of `wrfpost validate`."""
        best = _overall(self.ranking).iloc[0]
        headlines = [
            (format(best[column], spec) + unit, label)
            for column, spec, unit, label in (
                ("bias_ms", "+.2f", " m/s", "bias of speed"),
                ("rmse_ms", ".2f", " m/s", "RMSE of speed"),
                ("r", ".2f", "", "correlation of speed"),
                ("direction_mae_deg", ".1f", "°", "mean error of direction"),
            )
            if np.isfinite(best[column])
        ]
        sections = [Section("Overall", [*self._overview(), _GLOSSARY])]
        if len(self.pairs) == 1:
            sections += [Section(name, self._site(name)) for name in self.pairs]
        else:
            sections.append(Section("Sites", [Folded(name, self._site(name)) for name in self.pairs]))
        subtitle = f"{listing(_overall(self.ranking)['dataset'], 4)} against {listing(self.pairs, 4)}"
        return Report("Validation of the wind", self.answer, headlines, sections, warnings, subtitle)
