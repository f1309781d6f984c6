import numpy as np
import pytest
from support.made_wind import HOUR, clock

from wrfpost.analysis.resource.recovery import (
    best_year,
    clock_ticks,
    monthly_recovery,
    other_steps,
    record_step,
)


def test_a_clock_that_slips_half_a_step_loses_no_sample():
    times = np.append(clock(5), clock(6, "2021-01-01T05:30"))
    assert clock_ticks(times, HOUR)[0].tolist() == [0, 1, 2, 3, 4, 6, 7, 8, 9, 10, 11]


def test_recovery_counts_missing_rows_and_missing_values_alike():
    times = np.append(clock(48, "2021-01-30"), clock(24, "2021-03-01"))
    speed = np.append(np.where(np.arange(48) < 12, np.nan, 4.0), np.full(24, 9.0))
    table = monthly_recovery(times, speed, HOUR)
    assert table.month.tolist() == ["2021-01", "2021-02", "2021-03"]
    assert table.expected.tolist() == [48, 28 * 24, 24]
    assert table.recovery_percent.tolist() == [75, 0, 100]
    assert table.mean_speed_ms.tolist() == pytest.approx([4, np.nan, 9], nan_ok=True)


def test_a_new_step_is_found_but_scattered_gaps_are_none():
    fast = clock(500, "2021-02-01", HOUR // 6)
    assert other_steps(np.append(clock(20), fast), HOUR // 6).tolist() == [HOUR.item()]
    assert other_steps(fast[np.random.default_rng(0).random(500) < 0.6], HOUR // 6).size == 0


def test_the_step_is_found_when_most_samples_are_missing():
    assert record_step(clock(2000)[np.random.default_rng(0).random(2000) < 0.3]) == HOUR


def test_best_year_agrees_with_trying_every_day():
    day, random = 24 * HOUR, np.random.default_rng(5)
    days = clock(900, step=day)
    records = [days[random.random(900) < np.linspace(*ends, 900)] for ends in ((0.3, 1), (1, 0.5))]

    def covered(start):
        return sum(np.count_nonzero((times >= start) & (times < start + 365 * day)) for times in records)

    first, last = max(times[0] for times in records), min(times[-1] for times in records) - 364 * day
    most = max(covered(start) for start in days if first <= start <= last)
    assert covered(best_year([(times, day) for times in records])) == most


def test_a_best_year_needs_365_days():
    assert best_year([(clock(8760), HOUR)]) == np.datetime64("2021-01-01")
    assert best_year([(clock(8759), HOUR)]) is None
