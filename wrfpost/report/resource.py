"""The report of a resource assessment."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from wrfpost.analysis.resource.rose import sector_frequency
from wrfpost.core.errors import counted
from wrfpost.core.turbine import Turbine
from wrfpost.core.wind import compass_point
from wrfpost.report.page import Block, Folded, Note, Picture, Report, Section, Table

MOST_SITES_DRAWN = 12
_SITE: dict[str, Any] = {"site": "Site", "height_m": ("Height (m)", "g")}
_WIND = {
    "mean_speed_ms": ("Mean (m/s)", ".2f"),
    "weibull_a_ms": ("A (m/s)", ".2f"),
    "weibull_k": ("k", ".2f"),
    "energy_density_w_m2": ("Energy (W/m²)", ".0f"),
}
_RECOVERY = {"recovery_percent": ("Recovery (%)", ".1f")}
_AEP = {"aep_gwh": ("AEP (GWh)", ".1f")}
_CAPTIONS = {
    "map": "The sites whose place is known. Each mean is for that site's own height and period.",
    "distribution": "Steps show how often each speed occurs, and lines the Weibull fits. In a profile, each "
    "height's mean is over its own valid samples.",
    "rose": "Each bar points to where the wind comes from, and its length is the share of the time.",
    "cycles": "Mean speed by calendar month and by hour, and the share of each month's time steps that hold "
    "a speed.",
    "ramps": "Changes from one time to another, never across a gap. The scale is logarithmic: tails above "
    "the dotted line are ramps that a normal distribution would not expect. Power is in bins of 5%.",
    "persistence": "Spearman's correlation of each series with itself. The e-folding time is where it first "
    "meets the dotted line.",
    "shear": "The exponent of the power law while the turbine runs (3 to 25 m/s).",
    "jets": "How often the profile holds a low-level jet, and the mean height of its core.",
    "correlation": "The lower the correlation of two sites, the steadier their summed power.",
    "demand": "Mean power and mean demand through the day and the year, each over its own mean.",
}


def summary_table(resource: pd.DataFrame) -> Table:
    """The main numbers of each row of resource.csv."""
    columns = _SITE | {"samples": ("Samples", ",d")} | _WIND | _AEP
    return Table(resource, "Wind resource", columns, "resource.csv")


def _number(value: float, spec: str, unit: str = "") -> str:
    return "–" if pd.isna(value) else f"{value:{spec}}{unit}"


class _Writer:
    """The parts of the report. Each method yields a section's blocks, and none if it has no table."""

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        pictures: Mapping[str, Path],
        turbine: Turbine,
        settings: Mapping[str, Any],
    ) -> None:
        self.tables, self.pictures, self.turbine, self.settings = tables, pictures, turbine, settings
        self.sites = tables["resource"][tables["resource"]["assessed"]]
        self.best = self.sites.loc[self.sites["aep_gwh"].idxmax()]

    def picture(self, name: str) -> Iterator[Picture]:
        if name in self.pictures:
            cut = len(self.sites) > MOST_SITES_DRAWN and name not in ("correlation", "map")
            more = f" Only the first {MOST_SITES_DRAWN} sites are drawn." if cut else ""
            yield Picture(self.pictures[name], _CAPTIONS[name] + more)

    def table(self, data: pd.DataFrame, caption: str, columns: Mapping[str, Any], file: str = "") -> Table:
        """A table, which names the sites only if there are several."""
        alone = len(self.sites) == 1
        return Table(data, caption, {k: v for k, v in columns.items() if k != "site" or not alone}, file)

    def whole(self, name: str) -> pd.DataFrame:
        table = self.tables[name]
        return table[(table["month"] == "all") & (table["hour"] == "all")]

    def of_best(self, name: str) -> pd.DataFrame:
        table = self.tables.get(name, pd.DataFrame({"site": []}))
        return table[table["site"] == self.best["site"]]

    def answer(self) -> Iterator[str]:
        best, least = self.best, self.sites.loc[self.sites["aep_gwh"].idxmin()]
        lead = (
            f"Of {len(self.sites)} sites, {best['site']} gives the most energy. There"
            if len(self.sites) > 1
            else f"At {best['site']}"
        )
        rose = self.of_best("rose")
        origin = (
            f", and blows most often from the {compass_point(sector_frequency(rose).idxmax())}"
            if len(rose)
            else ""
        )
        yield (
            f"{lead} the wind at {best['height_m']:g} m averages {best['mean_speed_ms']:.2f} m/s{origin}. In "
            f"that wind one {self.turbine.name} turbine would make {best['aep_gwh']:.1f} GWh a year before "
            f"wakes and other losses, a capacity factor of {best['capacity_factor_percent']:.1f}%."
        )
        yield (
            f"This rests on {counted(best['samples'], 'sample')} from {best['start']:%Y-%m-%d} to "
            f"{best['end']:%Y-%m-%d}, which fill {best['recovery_percent']:.0f}% of the record. It describes "
            "that period, and is not corrected to the long term."
        )
        if len(drawn := self.of_best("sampling")):
            low, high = drawn[["aep_low_percent", "aep_high_percent"]].iloc[0]
            yield (
                f"By the reanalysis, the AEP of such a record lies {low:+.1f}% to {high:+.1f}% from the "
                "long-term one, 95 times in 100."
            )
        if least["site"] != best["site"]:
            yield (
                f"{least['site']} gives the least: {least['aep_gwh']:.1f} GWh from "
                f"{least['mean_speed_ms']:.2f} m/s at {least['height_m']:g} m. Each site has its own period "
                "and height: see the tables."
            )

    def headlines(self) -> list[tuple[str, str]]:
        best, where = self.best, f", {self.best['site']}" if len(self.sites) > 1 else ""
        return [
            (f"{best['mean_speed_ms']:.2f} m/s", f"mean speed at {best['height_m']:g} m{where}"),
            (
                f"{_number(best['weibull_a_ms'], '.1f')} / {_number(best['weibull_k'], '.2f')}",
                "Weibull A (m/s) / k",
            ),
            (
                f"{best['energy_density_w_m2']:.0f} W/m²",
                f"energy density at {self.settings['air_density']:g} kg/m³",
            ),
            (f"{best['aep_gwh']:.1f} GWh", f"gross a year from {self.turbine.rated_power_mw:g} MW"),
        ]

    def wind(self) -> Iterator[Block]:
        yield from self.picture("map")
        yield from self.picture("distribution")
        intervals = {
            name: [
                f"{_number(a, '.2f')} to {_number(b, '.2f')}" if pd.notna(a) else None
                for a, b in bounds.to_numpy()
            ]
            for name, bounds in (
                ("a", self.sites[["weibull_a_low_ms", "weibull_a_high_ms"]]),
                ("k", self.sites[["weibull_k_low", "weibull_k_high"]]),
            )
        }
        columns = _SITE | _WIND | {"a": ("95% interval of A", ""), "k": ("95% interval of k", "")}
        yield self.table(self.sites.assign(**intervals), "Wind speed", columns, "resource.csv")
        yield Note(
            "The intervals allow for the wind's memory from one sample to the next, but not from year to "
            "year."
        )
        if len(self.tables["resource"]) > len(self.sites):
            yield Folded(
                "Every height",
                [self.table(self.tables["resource"], "Wind speed by height", _SITE | _WIND | _RECOVERY)],
            )
        yield from self.picture("rose")

    def energy(self) -> Iterator[Block]:
        yield (
            f"One {self.turbine.name} turbine, with its hub taken to be at each site's height. Its curve is "
            "not corrected for air density, and nothing is taken off for wakes, outages or cables."
        )
        columns = {
            "capacity_factor_percent": ("Capacity factor (%)", ".1f"),
            "below_cut_in_percent": ("Below cut-in (%)", ".1f"),
            "above_cut_out_percent": ("Above cut-out (%)", ".2f"),
            "at_rated_percent": ("At rated (%)", ".1f"),
            "lcoe_offshore_usd_mwh": ("LCoE offshore ($/MWh)", ".1f"),
            "lcoe_onshore_usd_mwh": ("LCoE onshore ($/MWh)", ".1f"),
        } | ({"lcoe_own_per_mwh": ("LCoE, your costs (per MWh)", ".1f")} if self.settings["costs"] else {})
        yield self.table(
            self.sites, "Gross energy and its cost", {"site": "Site"} | _AEP | columns, "resource.csv"
        )
        yield Note(
            "Read the cost that fits the site. The two sets of US costs are those of Foody et al. (2024), "
            "without losses, water depth or distance to the shore: best cases."
        )

    def record(self) -> Iterator[Block]:
        yield from self.picture("cycles")
        dates = {"start": ("From", ""), "end": ("To", "")}

        def dated(table: pd.DataFrame) -> pd.DataFrame:
            return table.assign(**{name: table[name].dt.strftime("%Y-%m-%d") for name in dates})

        balanced = {
            "balanced_mean_speed_ms": ("Balanced mean (m/s)", ".2f"),
            "balanced_aep_gwh": ("Balanced AEP (GWh)", ".1f"),
        }
        columns = {"site": "Site"} | dates | {"step_min": ("Step (min)", "g")} | _RECOVERY | balanced
        yield self.table(dated(self.sites), "The whole record", columns, "recovery.csv")
        yield Note("Balanced values give each calendar month its due weight, and need all twelve.")
        if "best_year" in self.tables:
            columns = {"site": "Site"} | dates | _RECOVERY | _WIND | _AEP
            yield self.table(
                dated(self.tables["best_year"]), "The best-covered 365 days", columns, "best_year.csv"
            )

    def sampling(self) -> Iterator[Block]:
        if "sampling" not in self.tables:
            return
        row = self.of_best("sampling").iloc[0]
        yield (
            f"A record with the same hours in each month as that of {row['site']}, drawn from "
            f"{row['reanalysis_years']} years of reanalysis, gives an AEP that is "
            f"{row['aep_low_percent']:+.1f}% to {row['aep_high_percent']:+.1f}% from the long-term one, 95 "
            f"times in 100. Its cover of the seasons alone shifts it by {row['aep_bias_percent']:+.1f}%."
        )
        columns = {"site": "Site", "resampling": "Drawn as"} | {
            f"{name}_{part}_percent": (f"{title}, {label} (%)", "+.1f")
            for name, title in (("speed", "Speed"), ("aep", "AEP"))
            for part, label in (("bias", "mean"), ("low", "low"), ("high", "high"))
        }
        yield self.table(self.tables["sampling"], "Error of such a record", columns, "sampling.csv")
        yield Note(
            "Go by the draws of months. Single hours, as Foody et al. draw them, ignore that weather lasts "
            "for days, and so give far too narrow a range."
        )

    def quality(self) -> Iterator[Block]:
        large = f"{self.settings['ramp_percent']:g}%"
        columns: dict[str, Any] = {
            "site": "Site",
            "ramp_lag_min": ("Ramps over (min)", "g"),
            "speed_ramp_std_ms": ("Their deviation (m/s)", ".2f"),
            "ramp_up_percent": (f"Power up by over {large} (%)", ".2f"),
            "ramp_down_percent": (f"Power down by over {large} (%)", ".2f"),
            "speed_e_folding_h": ("E-folding time, speed (h)", ".1f"),
            "power_e_folding_h": ("E-folding time, power (h)", ".1f"),
        }
        table = self.tables["power_quality"]
        yield self.table(table, "Large ramps, and how long the wind remembers", columns, "power_quality.csv")
        if table["ramp_lag_min"].nunique() > 1:
            yield Note("The sites' ramps are over different times. To compare them, pass one --ramp-lag.")
        if table["power_e_folding_h"].isna().any():
            yield Note(
                "A dash means too short a record, or a correlation above 1/e for as far as it was followed."
            )
        yield from self.picture("ramps")
        yield from self.picture("persistence")

    def profiles(self) -> Iterator[Block]:
        layer: dict[str, Any] = {"site": "Site", "lower_m": ("From (m)", "g"), "upper_m": ("To (m)", "g")}
        if "shear" in self.tables:
            columns = layer | {
                "shear_exponent": ("Mean α", ".3f"),
                "negative_shear_percent": ("α < 0 (%)", ".1f"),
                "high_shear_percent": ("α > 0.3 (%)", ".1f"),
            }
            yield self.table(self.whole("shear"), "Shear while the turbine runs", columns, "shear.csv")
            yield from self.picture("shear")
        if "jets" in self.tables:
            jets = self.whole("jets")
            columns = layer | {
                "frequency_percent": ("Frequency (%)", ".1f"),
                "core_height_m": ("Core height (m)", ".0f"),
                "core_speed_ms": ("Core speed (m/s)", ".1f"),
                "in_rotor_percent": ("Core in rotor (%)", ".0f"),
            }
            yield self.table(jets, "Low-level jets", columns, "jets.csv")
            if (jets["upper_m"] < 0.9 * self.settings["jet_top"]).any():
                yield Note(
                    f"A profile that ends below {self.settings['jet_top']:g} m misses every jet whose wind "
                    "falls off only higher up. Compare only like windows."
                )
            yield from self.picture("jets")
        if "shear" not in self.tables or "jets" not in self.tables:
            yield Note("Shear needs the wind at two heights, and jets need it at three.")

    def correlation(self) -> Iterator[Block]:
        if "correlation" not in self.tables:
            return
        pairs = self.tables["correlation"]
        if "correlation_fits" in self.tables and pd.notna(
            reach := self.tables["correlation_fits"]["e_folding_km"].iloc[0]
        ):
            beyond = (
                ", which is beyond the farthest pair and so only a guide"
                if reach > pairs["distance_km"].max()
                else ""
            )
            yield f"The fitted correlation falls to 1/e at {reach:,.0f} km{beyond}."
        yield from self.picture("correlation")
        columns: dict[str, Any] = {
            "site": "Site",
            "other_site": "Other site",
            "distance_km": ("Distance (km)", ".1f"),
            "samples": ("Shared samples", ",d"),
            "speed_r": ("r of speed", ".3f"),
            "power_r": ("r of power", ".3f"),
            "p_value": ("p", ".3f"),
        }
        yield self.table(pairs, "Spearman's correlation of each pair", columns, "correlation.csv")
        if pairs["power_r"].isna().any():
            yield Note(
                "A pair has no correlation with under 30 shared samples, or if one site's power never varies."
            )

    def demand(self) -> Iterator[Block]:
        if "demand" not in self.tables:
            return
        if not self.settings["capacity_mw"]:
            yield "Each site has the capacity that makes as much energy as is demanded, and no storage."
        columns: dict[str, Any] = {
            "site": "Site",
            "capacity_mw": ("Capacity (MW)", ",.0f"),
            "energy_met_percent": ("Energy met (%)", ".1f"),
            "hours_met_percent": ("Hours fully met (%)", ".1f"),
            "diurnal_mae": ("Mismatch of the day", ".3f"),
            "monthly_mae": ("Mismatch of the year", ".3f"),
        }
        yield self.table(self.tables["demand"], "Power against demand", columns, "demand.csv")
        yield Note(
            "A mismatch is the mean absolute difference of the two normalised cycles, which must be complete."
        )
        yield from self.picture("demand")


def resource_report(
    tables: Mapping[str, pd.DataFrame],
    pictures: Mapping[str, Path],
    turbine: Turbine,
    settings: Mapping[str, Any],
    warnings: Sequence[str],
) -> Report:
    """The report, from an assessment's tables and pictures by name."""
    writer = _Writer(tables, pictures, turbine, settings)
    parts = {
        "The wind": writer.wind,
        "Energy and cost": writer.energy,
        "Seasons and gaps": writer.record,
        "Sampling uncertainty": writer.sampling,
        "Ramps and persistence": writer.quality,
        "Shear and jets": writer.profiles,
        "Between sites": writer.correlation,
        "Demand": writer.demand,
    }
    sections = [Section(title, list(blocks())) for title, blocks in parts.items()]
    where = writer.best["site"] if len(writer.sites) == 1 else counted(len(writer.sites), "site")
    return Report(f"Wind resource at {where}", list(writer.answer()), writer.headlines(), sections, warnings)
