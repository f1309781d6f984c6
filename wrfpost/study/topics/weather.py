"""Each case in a sentence: its weather, its loss and its wake."""

import pandas as pd

from wrfpost.core.names import ALL
from wrfpost.core.wind import STEADY, compass_point
from wrfpost.core.wording import at_least
from wrfpost.report.page import Section
from wrfpost.study.found import Found
from wrfpost.study.topic import Topic

_MOST_TOLD = 3
_USUAL = 0.6  # of the time, for a class to mark a case
_NOTABLE_JETS = 10  # percent of the time


def _weather(found: Found, case: str) -> str:
    wind = found.whole("free_wind", case)
    is_steady = wind["steadiness"] > STEADY
    source = f"from the {compass_point(wind['wind_direction_deg'])}" if is_steady else "of varying direction"
    words = f"{wind['wind_speed_ms']:.0f} m/s wind {source}"
    frames = found.frames[case]
    if "stability" in frames:
        shares = frames.groupby("stability")["weight"].sum() / frames["weight"].sum()
        if shares.max() > _USUAL:
            words = f"{shares.idxmax()} air, {words}"
    jets = found.overall("jets", case=case, site=found.site)
    if len(jets) and (share := jets["frequency_percent"].iloc[0]) >= _NOTABLE_JETS:
        words += f", a low-level jet at the site {found.site} {share:.0f}% of the time"
    return words


def _sentence(found: Found, case: str) -> str:
    loss = found.whole("losses", case)["loss_percent"]
    text = f"In the case {case} ({_weather(found, case)}), "
    if pd.isna(loss):
        return f"{text}the turbines stand still even without wakes."
    text += f"the {'loss' if loss > -0.05 else 'gain'} is {abs(loss):.1f}%"
    lengths = found.rows("wake_lengths", case=case, run=found.main.name, cluster=ALL)
    if len(lengths) and (whole := found.whole("wake_lengths", case))["median_km"] >= 0.5:
        text += (
            ", and the wake's median length "
            f"{at_least(whole['median_is_lower_bound'])}{whole['median_km']:.0f} km"
        )
    return f"{text}."


class Weather(Topic):
    name = "weather"

    def section(self, found: Found) -> Section:
        """Of many cases, those with the greatest and the least loss are told."""
        losses = pd.Series(
            {case: found.whole("losses", case)["loss_percent"] for case in self.study.cases}, dtype=float
        )
        if len(losses) > _MOST_TOLD:
            losses = losses.dropna().sort_values(ascending=False)
            losses = losses.drop(losses.index[1:-1])
        return Section(
            "Losses", [" ".join(_sentence(found, case) for case in losses.index)] if len(losses) else []
        )
