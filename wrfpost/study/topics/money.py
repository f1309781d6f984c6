"""Lost energy in money, at one price."""

from wrfpost.analysis.resource.energy import annual_energy
from wrfpost.core.wording import rounded
from wrfpost.report.page import Section
from wrfpost.study.found import Found
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.attribution import Attribution
from wrfpost.study.topics.losses import Losses


class Money(Topic):
    name = "money"
    tables = {**Losses.tables, **Attribution.tables}

    @property
    def wanted(self) -> bool:
        return self.study.price is not None

    def summary(self, found: Found) -> Results:
        assert self.study.price is not None
        tables = {}
        for name in self.tables.keys() & found.tables.keys():
            rows = found.rows(name)
            lost_mw = rows["gross_mw"] - rows["net_mw"] if name == "losses" else rows["lost_mw"]
            value = 1000 * annual_energy(lost_mw) * self.study.price.per_mwh
            tables[name] = rows[list(self.tables[name])].assign(lost_value_per_year=value)
        return Results(tables)

    def section(self, found: Found) -> Section:
        price = self.study.price
        assert price is not None
        value = found.whole("losses")["lost_value_per_year"]
        unit = f" {price.currency}" if price.currency else ""
        text = (
            f"At {price.per_mwh:g}{unit} for each MWh, the energy {'lost' if value >= 0 else 'gained'} is "
            f"worth {rounded(abs(value) / 1e6, 2)} million{unit} a year, if the year were like these runs. "
            "One "
            "price holds for every hour."
        )
        return Section("Losses", [text])
