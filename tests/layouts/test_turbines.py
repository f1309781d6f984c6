from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from wrfpost import Turbine, WrfpostError, WrfpostWarning, load_turbine
from wrfpost.layouts.catalogue import catalogue
from wrfpost.layouts.files import table_text
from wrfpost.layouts.turbine_types import for_wrf
from wrfpost.readers.turbine_files import read_turbine_table

SPEED, POWER, THRUST = [4.0, 8.0, 12.0, 25.0], [100.0, 1100.0, 3000.0, 3000.0], [0.8, 0.75, 0.5, 0.06]
CP = [1000 * p / (0.5 * 1.225 * np.pi * 50**2 * u**3) for u, p in zip(SPEED, POWER, strict=True)]
ROWS = list(zip(SPEED, POWER, THRUST, strict=True))
SIZES = {"hub_height": 90, "rotor_diameter": 100}
CT_CURVE = {"Ct_curve": {"Ct_wind_speeds": SPEED, "Ct_values": THRUST}}
WATTS = {"power_curve": {"power_wind_speeds": SPEED, "power_values": [1000 * p for p in POWER]}}


def wasp_table(density, factor):
    points = (
        f'<DataPoint WindSpeed="{u}" PowerOutput="{factor * p}" ThrustCoEfficient="{c}"/>' for u, p, c in ROWS
    )
    rows = "".join(points)
    return f'<PerformanceTable AirDensity="{density}"><DataTable>{rows}</DataTable></PerformanceTable>'


FILES = {
    "t.tbl": "4\n90. 100. 0.05 3.0\n" + "".join(f"{u} {c} {p}\n" for u, p, c in ROWS),
    "kw.csv": "Wind Speed [m/s],Power [kW],Ct [-]\n" + "".join(f"{u},{p},{c}\n" for u, p, c in ROWS),
    "mw.csv": "CT;power_mw;ws\n"
    + "".join(f"{c};{p / 1000};{u}\n" for u, p, c in ROWS[::-1]).replace(".", ","),
    "bare.csv": "speed,power,thrust coefficient\n" + "".join(f"{u},{1000 * p},{c}\n" for u, p, c in ROWS),
    "t.wtg": '<WindTurbineGenerator RotorDiameter="100">'
    "<SuggestedHeights><Height>90</Height></SuggestedHeights>"
    f"{wasp_table(1.0, 800)}{wasp_table(1.225, 1000)}</WindTurbineGenerator>",
    "floris4.yaml": yaml.dump(
        SIZES | {"power_thrust_table": {"wind_speed": SPEED, "power": POWER, "thrust_coefficient": THRUST}}
    ),
    "floris3.yaml": yaml.dump(
        SIZES
        | {
            "generator_efficiency": 0.5,
            "power_thrust_table": {"wind_speed": SPEED, "power": [2 * c for c in CP], "thrust": THRUST},
        }
    ),
    "knots.csv": "Wind speed (kn at hub height),Power_MW (net),Ct\n"
    + "".join(f"{u * 3600 / 1852},{p / 1000},{c}\n" for u, p, c in ROWS),
    "joined.csv": "WindSpeed,PowerkW,Ct\n" + "".join(f"{u},{p},{c}\n" for u, p, c in ROWS),
    "parted.csv": "Wind Speed M S,Power K W,Ct\n" + "".join(f"{u},{p},{c}\n" for u, p, c in ROWS),
    "units-row.csv": "speed,power,ct\nkm/h,kW,-\n" + "".join(f"{3.6 * u},{p},{c}\n" for u, p, c in ROWS),
    "floris-second.yaml": yaml.dump(SIZES | {"power_thrust_table": {"power_thrust_data_file": "second.csv"}}),
    "nrel.yaml": "hub_height: [90]\nrotor_diameter: 100 m\nrated_power: 3000\npower_curve_file: A/second.csv",
    "windio-kw.yaml": yaml.dump(
        SIZES
        | {
            "performance": {
                "rated_power": 3000,
                "power_curve": {"power_wind_speeds": SPEED, "power_values": POWER},
            }
            | CT_CURVE
        }
    ),
    "windio.yaml": yaml.dump(SIZES | {"performance": WATTS | CT_CURVE}),
    "windio-cp.yaml": yaml.dump(
        SIZES | {"performance": {"Cp_curve": {"Cp_wind_speeds": SPEED, "Cp_values": CP}} | CT_CURVE}
    ),
}


def as_fitch_reads(text, speed):
    """Power in kW from the text of a table, by the formula in WRF's Fitch scheme."""
    rows, _, power = np.loadtxt(text.splitlines()[2:]).T
    above = np.searchsorted(rows, speed)
    weight = (speed - rows[above - 1]) / (rows[above] - rows[above - 1])
    return speed**3 * (
        (1 - weight) * power[above - 1] / rows[above - 1] ** 3 + weight * power[above] / rows[above] ** 3
    )


def assert_wrf_reads_it_rightly(turbine):
    kind = for_wrf(turbine)
    text = table_text(kind.table)
    lines = text.removesuffix("\n").split("\n")
    assert all(line.strip() for line in lines)
    assert int(lines[0]) == len(lines) - 2 <= 100
    rows = np.loadtxt(lines[2:])[:, 0]
    assert rows[0] > 0
    assert (np.diff(rows.astype(np.float32)) > 0).all()
    speed = np.linspace(rows[0], rows[-1], 5001)[1:-1]
    error = np.abs(as_fitch_reads(text, speed) - np.interp(speed, turbine.speed, turbine.power_kw)).max()
    assert error / (1000 * turbine.rated_power_mw) <= 0.005
    assert error / (1000 * turbine.rated_power_mw) == pytest.approx(kind.reading_error, abs=2e-4)
    assert kind.table.thrust(speed) == pytest.approx(turbine.thrust(speed), abs=0.01)


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_turbine(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    (tmp_path / "second.csv").write_text("ws,power,ct\n" + "".join(f"{u},{p},{c}\n" for u, p, c in ROWS))
    turbine = load_turbine(tmp_path / name, **(SIZES if name.endswith("csv") else {}))
    assert (turbine.hub_height, turbine.rotor_diameter, turbine.rated_power_mw) == (90, 100, 3)
    rows = np.column_stack([turbine.speed, turbine.power_kw, turbine.thrust_coefficient])
    if name in ("floris3.yaml", "windio-cp.yaml"):  # Power is curved between rows of Cp, so rows are added.
        rows = rows[np.isin(turbine.speed, SPEED)]
    assert rows == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("t.csv", "speed,power_kw,cp\n4,100,0.3\n8,1100,0.4\n", "no thrust coefficient"),
        ("t.csv", "speed,power_kw,Thrust [kN]\n4,100,90\n8,1100,300\n", "no thrust coefficient"),
        ("t.csv", "speed,power_kw,ct\n4,100,0\n8,1100,0\n", "no thrust coefficient"),
        ("t.yaml", yaml.dump(SIZES | {"performance": WATTS}), "no thrust coefficient"),
        ("t.wtg", FILES["t.wtg"].replace("ThrustCoEfficient", "Noise"), "no thrust coefficient"),
        (
            "t.yaml",
            yaml.dump({"performance": WATTS | {"Ct_curve": {"Ct_wind_speeds": [4, 8], "Ct_values": [1, 1]}}}),
            "some of the speeds",
        ),
        ("t.csv", FILES["kw.csv"].replace("[kW]", "[MW]"), "no rotor of 100 m"),
        ("t.csv", FILES["kw.csv"].replace("m/s", "mph"), "not in m/s"),
        ("t.csv", FILES["kw.csv"].replace("[kW]", "[hp]"), "unit of 'Power .hp.' is not clear"),
        ("t.csv", FILES["kw.csv"].replace("m/s", "Bft"), "is not clear"),
        ("t.yaml", "power_thrust_table: {power_thrust_data_file: gone.csv}", "Put gone.csv beside it"),
        ("t.yaml", yaml.dump({"performance": CT_CURVE}), "no power_curve or Cp_curve"),
        ("t.csv", FILES["kw.csv"].replace("0.75", "75"), "outside 0 to 2"),
        ("t.csv", FILES["kw.csv"] + "8.0,1200,0.7\n", "speeds must rise"),
        ("t.yaml", FILES["floris4.yaml"].replace("- 0.75\n", "- high\n"), "must be a number"),
        ("t.wtg", "<a", "not a WAsP"),
        ("t.yaml", "a: 1", "neither FLORIS"),
    ],
)
def test_doubtful_curves_are_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(WrfpostError, match=f"{name}.*{cause}"):
        load_turbine(tmp_path / name, **SIZES)


def cp_turbine(path, speeds, cp, **performance):
    curves = {
        "Cp_curve": {"Cp_wind_speeds": speeds, "Cp_values": cp},
        "Ct_curve": {"Ct_wind_speeds": [speeds[0], speeds[-1]], "Ct_values": [0.8, 0.05]},
    }
    path.write_text(yaml.dump(SIZES | {"performance": curves | {"generator_efficiency": 0.9} | performance}))
    return load_turbine(path)


def wind_kw(speed):
    return 0.5 * 1.225 * np.pi * 50**2 * np.asarray(speed) ** 3 / 1000


@given(st.floats(0.3, 0.5), st.floats(0.3, 0.5), st.floats(2, 3.5), st.sampled_from([1, 1e3, 1e6]))
def test_cp_is_interpolated_before_it_becomes_power(tmp_path_factory, first, last, rating, unit):
    path = tmp_path_factory.getbasetemp() / "cp.yaml"
    turbine = cp_turbine(path, [3, 25], [first, last], rated_power=rating * unit)
    speed = np.linspace(3.01, 24.99, 500)
    expected = np.minimum(0.9 * (first + (last - first) * (speed - 3) / 22) * wind_kw(speed), 1000 * rating)
    assert turbine.power(speed, "linear") == pytest.approx(expected, rel=0.002)
    assert_wrf_reads_it_rightly(turbine)


def test_without_a_rating_power_does_not_bulge_between_rows_of_cp(tmp_path):
    turbine = cp_turbine(tmp_path / "t.yaml", [3, 10, 25], [0.45, 0.45, 0.45 * (10 / 25) ** 3])
    assert turbine.power([6, 12, 18], "linear") == pytest.approx(0.9 * 0.45 * wind_kw([6, 10, 10]))


def test_a_cp_that_never_falls_is_warned_of(tmp_path):
    with pytest.warns(WrfpostWarning, match="far more than any turbine"):
        cp_turbine(tmp_path / "t.yaml", [3, 25], [0.45, 0.45])


def test_a_dense_curve_of_cp_keeps_its_rows(tmp_path):
    speeds = np.arange(3, 25.1, 0.5)
    cp = 0.45 * np.minimum(11 / speeds, 1) ** 3
    assert cp_turbine(tmp_path / "t.yaml", speeds.tolist(), cp.tolist()).speed.tolist() == speeds.tolist()


def test_windio_without_a_power_curve_gets_a_cubic_ramp_and_a_warning(tmp_path):
    keys = {"rated_power": 3e6, "cutin_wind_speed": 4, "rated_wind_speed": 12, "cutout_wind_speed": 25}
    (tmp_path / "t.yaml").write_text(yaml.dump(SIZES | {"performance": keys | CT_CURVE}))
    with pytest.warns(WrfpostWarning, match="cube of the speed"):
        assert load_turbine(tmp_path / "t.yaml").power([8, 20], "linear") == pytest.approx([375, 3000])


def test_of_floris_conditions_the_first_is_used_and_named(tmp_path):
    rows = [f"2,{waves},{u},{p / waves},{c}\n" for waves in (1, 2) for u, p, c in ROWS]
    (tmp_path / "second.csv").write_text("Tp,Hs,ws,power,thrust_coefficient\n" + "".join(rows))
    (tmp_path / "t.yaml").write_text(FILES["floris-second.yaml"])
    with pytest.warns(WrfpostWarning, match="Tp = 2, Hs = 1"):
        assert load_turbine(tmp_path / "t.yaml").power_kw.tolist() == POWER


def test_of_several_hub_heights_the_user_chooses(tmp_path):
    (tmp_path / "t.csv").write_text(FILES["kw.csv"])
    (tmp_path / "t.yaml").write_text("hub_height: [80, 95.5]\nrotor_diameter: 100\npower_curve_file: t.csv")
    for name in ("t.csv", "t.yaml"):
        with pytest.raises(WrfpostError, match=r"hub heights 80, 95\.5 m\. Choose one with --hub-height"):
            load_turbine(tmp_path / name)
        assert load_turbine(tmp_path / name, hub_height=95.5).hub_height == 95.5


def test_missing_sizes_and_unknown_names_come_with_a_remedy(tmp_path):
    (tmp_path / "t.csv").write_text(FILES["kw.csv"])
    with pytest.raises(WrfpostError, match="--rotor-diameter"):
        load_turbine(tmp_path / "t.csv", hub_height=90)
    with pytest.raises(WrfpostError, match="Did you mean 'iea-15mw'"):
        load_turbine("iea15mw")
    with pytest.raises(WrfpostError, match="strike the surface"):
        load_turbine("iea-15mw", hub_height=100)


def test_scaling_gives_the_12_mw_turbine_of_rosencrans():
    scaled, published = load_turbine("iea-15mw", rated_power_mw=12), load_turbine("rosencrans-12mw")
    assert (published.hub_height, published.rotor_diameter, published.speed[-1]) == (138, 215, 30)
    assert (scaled.hub_height, scaled.rotor_diameter) == pytest.approx((138, 215), abs=1)
    assert scaled.hub_height - scaled.rotor_diameter / 2 == pytest.approx(30, abs=0.01)
    assert 12e6 / (np.pi * scaled.rotor_diameter**2 / 4) == pytest.approx(332, abs=0.5)
    assert scaled.power(scaled.speed, "linear")[:-1] == pytest.approx(
        published.power(scaled.speed, "linear")[:-1], abs=1
    )


def test_a_larger_rotor_keeps_the_power_coefficient_rating_and_cut_out():
    base, large = load_turbine("iea-15mw"), load_turbine("iea-15mw", rotor_diameter=270)
    assert large.power(8.0) == pytest.approx(base.power(8.0) * (270 / 240) ** 2, rel=0.005)
    assert large.power(20.0, "linear") == pytest.approx(15_000, rel=0.001)
    assert large.speed[-1] == 25


@pytest.mark.parametrize("name", catalogue())
def test_catalogue_turbines_reach_their_rating_and_suit_wrf(name):
    turbine = load_turbine(name.upper())
    assert turbine.power_kw.max() == pytest.approx(1000 * turbine.rated_power_mw, rel=0.005)
    assert_wrf_reads_it_rightly(turbine)


@given(st.integers(8, 600), st.floats(2, 5), st.floats(9, 15), st.floats(20, 35), st.booleans())
def test_any_curve_is_resampled_for_wrf_and_read_back(tmp_path_factory, rows, cut_in, rated, cut_out, padded):
    speed = np.linspace(0, 40, rows) if padded else np.linspace(cut_in, cut_out, rows)
    running = (speed >= cut_in) & (speed <= cut_out)
    share = np.minimum(speed / rated, 1) ** 3
    thrust = 0.8 * np.minimum(rated / np.maximum(speed, 1), 1) ** 3
    turbine = Turbine("t", 100, 150, 6, speed.round(3), thrust * running, 6000 * share * running)
    assert_wrf_reads_it_rightly(turbine)
    table = for_wrf(turbine).table
    (path := tmp_path_factory.getbasetemp() / "round.tbl").write_text(table_text(table))
    back = read_turbine_table(path)
    for column in ("speed", "power_kw", "thrust_coefficient"):
        assert getattr(back, column) == pytest.approx(getattr(table, column), abs=1e-9)


def test_a_noisy_curve_is_refused_and_a_high_last_thrust_is_warned_of():
    speed = np.linspace(3, 25, 400)
    power = 3000 * np.minimum(speed / 12, 1) ** 3 * (1 + 0.05 * (-1) ** np.arange(400))
    with pytest.raises(WrfpostError, match="too rough"):
        for_wrf(Turbine("t", 90, 100, 3, speed, np.full(400, 0.1), power))
    turbine = Turbine("t", 90, 100, 3, SPEED, THRUST, POWER)
    with pytest.warns(WrfpostWarning, match="keeps the last row's thrust coefficient, 0.30"):
        for_wrf(replace(turbine, thrust_coefficient=[0.8, 0.75, 0.5, 0.3]))
    assert list(for_wrf(turbine, resample=False).table.speed) == SPEED


@pytest.mark.parametrize(
    ("name", "file", "efficiency"),
    [
        ("iea-15mw", "IEA_Reference_15MW_240", 1),
        ("nrel-5mw", "NREL_Reference_5MW_126", 1),
        ("dtu-10mw", "DTU_Reference_v1_10MW_178", 0.94),
        ("iea-10mw", "IEA_Reference_10MW_198", 0.94),
    ],
)
def test_the_catalogue_follows_nrels_archive(reference_data, name, file, efficiency):
    path = reference_data / f"public/turbines/nrel/{file}.csv"
    speed, power, thrust = pd.read_csv(path).iloc[:, [0, 1, 4]].to_numpy().T
    turbine, sizes = load_turbine(name), yaml.safe_load(path.with_suffix(".yaml").read_text())
    assert (turbine.hub_height, turbine.rotor_diameter) == (sizes["hub_height"], sizes["rotor_diameter"])
    assert np.interp(speed, turbine.speed, turbine.power_kw) == pytest.approx(
        efficiency * power, abs=2 * turbine.rated_power_mw
    )
    assert np.interp(speed, turbine.speed, turbine.thrust_coefficient) == pytest.approx(thrust, abs=0.005)


def test_real_files_of_every_format_suit_wrf(reference_data):
    folder = reference_data / "public"
    paths = [
        *folder.glob("turbines/*.*"),
        *folder.glob("turbines/nrel/[DIN]*"),
        *folder.glob("wrf-inputs/*/*.tbl"),
    ]
    assert len(paths) > 20
    for path in paths:
        assert_wrf_reads_it_rightly(load_turbine(path))
