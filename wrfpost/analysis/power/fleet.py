"""The turbines of one run, placed in cells, and the power of each."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wrfpost.core.inflow import Induction
from wrfpost.core.schemes import FITCH, Scheme
from wrfpost.core.turbine import CurveRule, Turbine


@dataclass(frozen=True, eq=False)
class Fleet:
    """One entry for each turbine in each array.

    `number` is its row in the layout file, from 1; `kind` its key in `types`; and `position` its
    fractional (j, i) on the grid. `cell` is its whole (j, i). `induction` is the correction that the
    scheme makes, if any.
    """

    types: dict[int, Turbine]
    rule: CurveRule
    number: np.ndarray
    kind: np.ndarray
    position: np.ndarray
    cell: np.ndarray
    farm: np.ndarray
    scheme: Scheme = FITCH
    induction: Induction | None = None

    def __len__(self) -> int:
        return self.kind.size

    @cached_property
    def farms(self) -> list[str]:
        return sorted(set(self.farm.tolist()))

    @cached_property
    def turbines(self) -> list[Turbine]:
        return [self.types[kind] for kind in self.kind]

    @cached_property
    def hub_height(self) -> np.ndarray:
        return np.array([turbine.hub_height for turbine in self.turbines])

    @cached_property
    def rating(self) -> np.ndarray:
        """In MW."""
        return np.array([turbine.rated_power_mw for turbine in self.turbines])

    @cached_property
    def cut_out(self) -> np.ndarray:
        """The speed of the last row of each turbine's table, in m/s."""
        return np.array([turbine.speed[-1] for turbine in self.turbines])

    @cached_property
    def first_row_power(self) -> np.ndarray:
        """In MW. An hour counts in hourly losses only above the sum of these."""
        return np.array([turbine.power_kw[0] / 1000 for turbine in self.turbines])

    @property
    def operating_speeds(self) -> tuple[float, float]:
        """The speeds below and above which none of the turbines gives power."""
        cut_ins = [
            turbine.speed[max(int(np.argmax(turbine.power_kw > 0)) - 1, 0)] for turbine in self.types.values()
        ]
        return float(min(cut_ins)), float(self.cut_out.max())

    @cached_property
    def cell_number(self) -> np.ndarray:
        """The same number, from zero, for turbines that share a cell."""
        return np.unique(self.cell, axis=0, return_inverse=True)[1].ravel()

    def central(self, chosen: np.ndarray | slice = slice(None)) -> int:
        """Which of the chosen turbines lies nearest to their mean position."""
        positions = self.position[chosen]
        nearest = np.hypot(*(positions - positions.mean(axis=0)).T).argmin()
        return int(np.arange(len(self))[chosen][nearest])

    def identity(self, chosen: np.ndarray | slice = slice(None)) -> frozenset[tuple[object, ...]]:
        """Equal for turbines of equal types in equal places, whatever their order and type numbers."""
        curves = {
            kind: (t.hub_height, t.rotor_diameter, t.speed.tobytes(), t.power_kw.tobytes())
            for kind, t in self.types.items()
        }
        rows = [
            (*place, curves[kind])
            for place, kind in zip(self.cell[chosen].tolist(), self.kind[chosen], strict=True)
        ]
        return frozenset(Counter(rows).items())

    def power(self, speed: np.ndarray) -> np.ndarray:
        """Each turbine's curve, in MW, at hub speeds on (time, turbine)."""
        power = np.empty(speed.shape)
        for kind, turbine in self.types.items():
            power[:, self.kind == kind] = turbine.power(speed[:, self.kind == kind], self.rule) / 1000
        return power

    def in_cells(self, values: np.ndarray) -> np.ndarray:
        """Values on (time, turbine), summed on (time, cell number)."""
        order = np.argsort(self.cell_number, kind="stable")
        starts = np.flatnonzero(np.diff(self.cell_number[order], prepend=-1))
        return np.add.reduceat(values[:, order], starts, axis=1)

    def share(self, cell_power: np.ndarray, curve: np.ndarray) -> np.ndarray:
        """Split each cell's power among its turbines by what each should give, or else by their ratings.

        `cell_power` holds the power of each turbine's cell. All three are on (time, turbine).
        """
        idle = self.in_cells(curve)[:, self.cell_number] == 0
        claim = np.where(idle, self.rating, curve)
        return cell_power * claim / self.in_cells(claim)[:, self.cell_number]

    def possible_cells(self, slack: float) -> list[tuple[int, tuple[int, int]]]:
        """(turbine, cell) for each other cell that lies within `slack` cells of a turbine."""
        low, high = (np.floor(self.position + 0.5 + shift).astype(int) for shift in (-slack, slack))
        return [
            (int(n), (int(j), int(i)))
            for n in np.flatnonzero((low != high).any(axis=1))
            for j in sorted({low[n, 0], high[n, 0]})
            for i in sorted({low[n, 1], high[n, 1]})
            if (j, i) != tuple(self.cell[n])
        ]

    def settled(
        self,
        options: list[tuple[int, tuple[int, int]]],
        speed: dict[tuple[float, tuple[int, int]], np.ndarray],
        power: dict[tuple[int, int], np.ndarray],
    ) -> "Fleet":
        """Move each turbine on a cell's edge to the side where WRF's power shows it to be.

        WRF places turbines in single precision, so its choice there cannot be foreseen. `speed` holds
        series by hub height and cell, and `power` series in MW by cell.
        """

        def curve(turbine: int, cell: tuple[int, int]) -> np.ndarray:
            return self.turbines[turbine].power(speed[self.hub_height[turbine], cell], self.rule) / 1000

        cells = [(j, i) for j, i in self.cell.tolist()]
        unexplained = {cell: series.astype(float) for cell, series in power.items()}
        for turbine, cell in enumerate(cells):
            unexplained[cell] -= curve(turbine, cell)
        for turbine, other in options * 2:
            here = cells[turbine]
            left, arrived = (
                unexplained[here] + curve(turbine, here),
                unexplained[other] - curve(turbine, other),
            )
            before = np.abs(unexplained[here]).sum() + np.abs(unexplained[other]).sum()
            if other != here and np.abs(left).sum() + np.abs(arrived).sum() < 0.9 * before:
                unexplained[here], unexplained[other], cells[turbine] = left, arrived, other
        return replace(self, cell=np.array(cells))
