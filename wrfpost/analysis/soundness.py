"""Signs that a run went wrong although WRF ended normally: each with its frames, cause and effect.

Series are indexed by the frames' times, and `weights` is the time that each frame stands for.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wrfpost.analysis.power.closure import LOOSE, Closure
from wrfpost.core.calendar import output_intervals, stamp
from wrfpost.core.errors import counted, listing

TKE_CAP = 75.0
"""In m²/s². MYNN holds QKE, which is twice the TKE, to 150."""
FASTEST_WIND = 90.0
"""In m/s. Near the ground only the very strongest tropical cyclones come close."""

_VOIDING_SHARE = 0.01  # of the time
_VOIDING_MISS = 0.1  # of the closure ratio
_SOME_POWER = 0.02  # of the rating
_BLOCKAGE_REACH = 6000.0  # m ahead of the first turbines that their own effect is taken to reach
_FEWEST_CELLS = 5


@dataclass(frozen=True, eq=False)
class Finding:
    """Something that is wrong with a run.

    Attributes
    ----------
    kind
        A short name that stays the same, such as `no_power`.
    what, cause, effect
        Sentences: what was seen, what is likely behind it, and what it does to the answer.
    times
        Of the frames that it concerns. It may concern none that were written.
    voids
        Whether the losses and wakes of the run cannot be used.
    """

    kind: str
    what: str
    cause: str
    effect: str
    times: np.ndarray
    voids: bool = False

    def __str__(self) -> str:
        return f"{self.what} {self.cause} {self.effect}"

    def as_dict(self) -> dict[str, object]:
        """As plain values, with the count of its frames and the first and last of them."""
        times = [str(time) for time in self.times.astype("datetime64[s]")]
        return {
            "finding": self.kind,
            "voids_answer": self.voids,
            "frames": len(times),
            "first": times[0] if times else None,
            "last": times[-1] if times else None,
            "what": self.what,
            "cause": self.cause,
            "effect": self.effect,
        }


def _which(times: pd.Index | np.ndarray, chosen: np.ndarray) -> str:
    """Words such as '3 of 20 frames (2020-03-01 00:00 to 2020-03-01 02:00)'."""
    times = np.asarray(times)
    edges = np.flatnonzero(np.diff(np.r_[0, chosen.astype(int), 0])).reshape(-1, 2)
    spans = [
        stamp(times[first]) if stop - first == 1 else f"{stamp(times[first])} to {stamp(times[stop - 1])}"
        for first, stop in edges
    ]
    return f"{np.count_nonzero(chosen):,} of {counted(chosen.size, 'frame')} ({listing(spans, 3)})"


def _share(weights: np.ndarray, chosen: np.ndarray) -> float:
    return float(weights[chosen].sum() / weights.sum())


def loss_without(chosen: np.ndarray, gross: pd.Series, net: pd.Series, weights: np.ndarray) -> str:
    """A sentence on how far some frames move the loss. Empty if the others have no power to lose."""

    def loss(kept: np.ndarray) -> float:
        return float(100 * (1 - net.to_numpy() @ kept / (gross.to_numpy() @ kept)))

    others = weights * ~chosen
    if not gross.to_numpy() @ others > 0:
        return ""
    return f" Without them the loss is {loss(others):.1f}%, and with them {loss(weights):.1f}%."


def frames_without_power(power: pd.Series, expected: pd.Series, rating: float) -> np.ndarray:
    """Which frames have no power at all, although the scheme's rule gives a fleet of this rating some."""
    return (power.to_numpy() <= 0) & (expected.to_numpy() > _SOME_POWER * rating)


def find_missing_power(chosen: np.ndarray, expected: pd.Series, weights: np.ndarray) -> Finding | None:
    """From the frames that `frames_without_power` chose, and the power in MW that they should have."""
    if not chosen.any():
        return None
    return Finding(
        "no_power",
        f"POWER is zero in the whole domain in {_which(expected.index, chosen)}, where the turbines' curves "
        f"give {expected[chosen].mean():,.0f} MW on average.",
        "WRF most likely ran without turbines then, as when a restart does not find the layout file or has "
        "the scheme switched off. Run that stretch again, or leave out its files. If the wakes are there, "
        "POWER was erased, as Fitch does with several tiles to a process.",
        "Those frames count as a total loss with no wake, so losses are too high and wakes too small.",
        expected.index[chosen].to_numpy(),
        _share(weights, chosen) >= _VOIDING_SHARE,
    )


def find_missing_turbines(chosen: np.ndarray, times: pd.Index, weights: np.ndarray) -> Finding | None:
    """From the frames in which turbines should run, but the wind at every one is the reference's."""
    if not chosen.any():
        return None
    return Finding(
        "no_turbines",
        f"The wind at every turbine is exactly the reference's in {_which(times, chosen)}.",
        "WRF most likely ran without turbines then, or those files are the reference's.",
        "Those frames show no wake, so losses and wakes are too small.",
        times[chosen].to_numpy(),
        _share(weights, chosen) >= _VOIDING_SHARE,
    )


def find_open_closure(
    closure: Closure, times: pd.Index, tolerance: float, *, adds_wakes: bool
) -> Finding | None:
    """Whether the scheme's rule misses POWER in the mean, or else in some frames."""
    cause = (
        "Look for a table, a layout or a `scheme` other than WRF's, another `curve_rule`, or an induction "
        "correction that the namelist does not show."
    )
    close = closure.exact_ratio if adds_wakes else closure.ratio
    is_close_off = abs(close - 1) > tolerance
    is_loose_off = adds_wakes and abs(closure.ratio - 1) > LOOSE
    if (is_close_off or is_loose_off) and not closure.is_calm:
        ratio = close if is_close_off else closure.ratio
        where = " in the cells with no turbine upstream" if adds_wakes and is_close_off else ""
        return Finding(
            "closure",
            f"It fails the closure check: by its scheme's own rule, its curves at the waked wind give "
            f"{ratio:.3f} times its POWER{where}.",
            cause,
            "Gross and net power then do not match, and the losses are suspect.",
            times.to_numpy(),
            is_close_off and abs(ratio - 1) > _VOIDING_MISS,
        )
    if not closure.frames_off.any():
        return None
    ratios = np.nan_to_num(closure.frame_ratios[closure.frames_off], nan=np.inf)
    worst = ratios[np.abs(ratios - 1).argmax()]
    return Finding(
        "closure_in_frames",
        f"It passes the closure check in the mean, but not in {_which(times, closure.frames_off)}, where its "
        f"scheme's rule gives at worst {worst:.3f} times its POWER.",
        "A stretch may have run with another table or layout. With bldt above zero, or several tiles to a "
        "process, POWER may also be stale or partly erased.",
        "The losses of those frames are suspect.",
        times[closure.frames_off].to_numpy(),
    )


def find_wild_turbulence(tke: pd.Series, speed: pd.Series, weights: np.ndarray) -> Finding | None:
    """From each frame's highest TKE in m²/s² and its highest wind speed in m/s.

    Shear gives a TKE of about 0.01 U². A frame is wild at MYNN's cap, or beyond twice that and a further
    15 m²/s² for convection, mountain waves and turbines.
    """
    at_cap = tke.to_numpy() >= 0.99 * TKE_CAP
    chosen = at_cap | (tke.to_numpy() > 15 + 0.02 * speed.to_numpy() ** 2)
    if not chosen.any():
        return None
    level = f"is at its cap (QKE = {2 * TKE_CAP:g})" if at_cap.any() else f"reaches {tke.max():.0f} m²/s²"
    return Finding(
        "wild_tke",
        f"TKE {level}, far beyond what the wind can make, in {_which(tke.index, chosen)}.",
        "The boundary-layer scheme has blown up. In WRF 4.7, MYNN does so with microphysics that has no "
        "snow, such as mp_physics 0 or 3.",
        "The mixing, and so every wind, wake and loss of those frames, is not physical.",
        tke.index[chosen].to_numpy(),
        _share(weights, chosen) >= _VOIDING_SHARE,
    )


def find_wild_wind(speed: pd.Series, weights: np.ndarray) -> Finding | None:
    """From each frame's highest wind speed in m/s."""
    chosen = speed.to_numpy() > FASTEST_WIND
    if not chosen.any():
        return None
    return Finding(
        "wild_wind",
        f"The wind reaches {speed.max():,.0f} m/s, which no air near the ground has, in "
        f"{_which(speed.index, chosen)}.",
        "The model has become unstable, most likely from too long a time step, or the files are corrupt.",
        "The winds, wakes and losses of those frames are not physical.",
        speed.index[chosen].to_numpy(),
        _share(weights, chosen) >= _VOIDING_SHARE,
    )


def find_cfl_errors(errors: Sequence[tuple[int, int]], times: np.ndarray) -> Finding | None:
    """From the domain and the time, in seconds since 1970, of each error in the logs."""
    if not errors:
        return None
    domains = listing(f"d{domain:02}" for domain in sorted({domain for domain, _ in errors}))
    logged = np.array(sorted(time for _, time in errors), "datetime64[s]")
    span = f"at {stamp(logged[0])}"
    if logged[-1] > logged[0]:
        span = f"between {stamp(logged[0])} and {stamp(logged[-1])}"
    # An error bears on the next frame, if that is written within an output interval.
    following = np.minimum(np.searchsorted(times, logged), times.size - 1)
    lag = (times[following] - logged).astype("timedelta64[s]").astype(np.int64)
    chosen = np.zeros(times.size, bool)
    chosen[following[(lag >= 0) & (lag <= output_intervals(times)[following])]] = True
    effect = "None of the frames here follows directly on one."
    if chosen.any():
        effect = f"The winds near those places may be noise in {_which(times, chosen)}."
    return Finding(
        "cfl",
        f"WRF's logs hold CFL errors in {domains} {span}.",
        "The time step is too long for the vertical wind there, most often over steep ground or in storms.",
        effect,
        times[chosen],
    )


def find_early_end(times: np.ndarray, end: int, finished: bool | None) -> Finding | None:
    """From all of a run's times, its namelist's end in seconds since 1970, and what its log says."""
    missing = np.datetime64(end, "s") - times[-1]
    interval = output_intervals(times)[-1]
    seconds = missing.astype("timedelta64[s]").astype(np.int64)
    # One frame at the very end is often left out, as the next segment holds it too.
    is_short = seconds > 1.05 * interval
    # A single frame shows no interval, so only the log can tell.
    if not is_short or (times.size == 1 and finished is not False):
        return None
    causes = {
        True: "WRF's log says that it finished, so the later files were moved or lost.",
        False: "WRF's log lacks SUCCESS COMPLETE WRF, so it stopped early or is still running.",
        None: "WRF stopped early or is still running, or the later files are elsewhere.",
    }
    return Finding(
        "ends_early",
        f"The output stops at {stamp(times[-1])}, {round(seconds / 3600, 1):g}h before its namelist's "
        f"end at {stamp(end)}.",
        causes[finished],
        "The results hold for the shorter period only.",
        times[:0],
    )


def upwind_noise(
    free: np.ndarray, waked: np.ndarray, cells: np.ndarray, turbines: np.ndarray, direction: np.ndarray
) -> np.ndarray:
    """How far two runs differ in each frame where no wake can be: the floor under every deficit.

    It is the median of |waked − free| over the mean of `free`, in the cells well ahead of all turbines.
    The median is blind to the remains of a wake after the wind has turned. NaN if too few cells lie there.

    Parameters
    ----------
    free, waked
        Speeds on (time, cell).
    cells, turbines
        Rows of (y, x) in m.
    direction
        Where each frame's wind comes from, in degrees clockwise from the y axis.
    """
    angle = np.radians(direction)
    against_wind = np.column_stack([np.cos(angle), np.sin(angle)])
    first_turbine = (against_wind @ turbines.T).max(axis=1, keepdims=True)
    ahead = against_wind @ cells.T > first_turbine + _BLOCKAGE_REACH
    enough = ahead.sum(axis=1) >= _FEWEST_CELLS
    noise = np.full(len(free), np.nan)
    if enough.any():
        difference = np.nanmedian(np.where(ahead, np.abs(waked - free), np.nan)[enough], axis=1)
        speed = np.nanmean(np.where(ahead, free, np.nan)[enough], axis=1)
        # Below cut-in a share of the speed means little.
        noise[enough] = difference / np.maximum(speed, 3.0)
    return noise


def mean_noise(noise: pd.Series, weights: np.ndarray) -> float:
    """The mean over the frames in which it could be measured, or NaN."""
    known = noise.notna().to_numpy()
    return float(np.average(noise[known], weights=weights[known])) if known.any() else np.nan


def find_noise(noise: pd.Series, weights: np.ndarray, threshold: float) -> Finding | None:
    """From the `upwind_noise`, and the deficit that bounds a wake."""
    mean = mean_noise(noise, weights)
    if not mean > threshold / 2:
        return None
    chosen = noise.to_numpy() > threshold / 2
    return Finding(
        "upwind_noise",
        f"Upwind of the farms it differs from the reference by {mean:.1%} of the wind speed on average, and "
        f"by over half the wake threshold of {threshold:.1%} in {_which(noise.index, chosen)}.",
        "No wake lies there. The runs have drifted apart, as in convection, or differ in their input or "
        "settings, or one has blown up. In stable air, a very large cluster's blockage may also reach "
        "that far.",
        "A deficit of that size cannot be told from noise, and the difference is counted in the losses.",
        noise.index[chosen].to_numpy(),
        mean > 2 * max(threshold, 0.05),
    )


def explain_gain(gross: pd.Series, net: pd.Series, kept_running: pd.Series, weights: np.ndarray) -> str:
    """A sentence on a loss below zero, if storms explain it.

    `kept_running` is the power of the turbines that the free wind would have stopped at cut-out.
    """
    gain = (net - gross).to_numpy() @ weights
    if not 0 < gain <= kept_running.to_numpy() @ weights:
        return ""
    frames = _which(gross.index, kept_running.to_numpy() > 0)
    return (
        f"The negative loss is real: in {frames} the free wind is beyond cut-out, and wakes slow it enough "
        "to keep turbines running."
    )
