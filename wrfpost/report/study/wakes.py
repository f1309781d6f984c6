"""The sections of a study's report that are about the wakes and the air."""

from wrfpost.core.names import ALL
from wrfpost.core.output import file_name
from wrfpost.report.page import Block, Folded, Note, Section
from wrfpost.report.study.findings import Columns, Findings

_SIZES: Columns = {
    "samples": ("Frames", ",d"),
    "wake_area_km2": ("Area (km²)", ",.0f"),
    "normalized_extent": ("Area over farm area", ".2f"),
    "wake_length_km": ("Length (km)", ".0f"),
    "max_deficit_ms": ("Greatest deficit (m/s)", ".1f"),
    "reaches_edge": "Reaches the edge",
}


def _key(findings: Findings) -> str:
    return (
        f"The orange line is the {findings.deficit} deficit that bounds the wake. Dots are turbines, and "
        "areas are counted inside the dashed frame."
        + " Grey cells are too calm to have a deficit."
        * bool(findings.tables["wakes"]["calm_percent"].max() > 1)
    )


def wakes(findings: Findings) -> Section:
    run, whole = findings.run, findings.whole("wakes")
    by_case = findings.picture(
        f"deficit_{file_name(run)}",
        f"The mean deficit of {run} in each case. Arrows show the mean wind. {_key(findings)}",
    )
    overall = findings.picture(
        "wake_map",
        f"The mean deficit of {run}{', weighted over the cases' if findings.weights else ''}. "
        f"{_key(findings)}",
    )
    shadow = (
        f" A wake covers {whole['wind_shadow_km2']:,.0f} km² in at least one case: the wind shadow."
        if len(findings.weights) > 1
        else ""
    )
    others = [
        block
        for name in findings.tables["wakes"]["run"].unique()
        for block in findings.picture(f"deficit_{file_name(name)}", f"The mean deficit of {name}.")
        if name != run
    ]
    moving = [
        block
        for case in list(findings.periods)[:2]
        for block in findings.picture(
            f"animation_{file_name(case)}", f"The deficit of {run}, frame by frame."
        )
    ]
    return Section(
        "Wakes",
        [
            f"The deficit is how much slower the wind at {findings.height} is with the farms than without. "
            f"The wake is where it averages {findings.deficit} or more, and its length is measured from the "
            f"farms' downwind edge along the mean wind. Where the wind turns, as over several cases or a "
            f"year, that length means little.{shadow}",
            *(by_case or overall),
            *findings.table(
                "wakes", findings.rows("wakes", run=run, stability=ALL), f"The wake of {run}", _SIZES
            ),
            *findings.picture(
                "section",
                "The mean deficit in a vertical plane along the mean wind. Boxes mark the farms, from the "
                "rotor's lower tip to its upper one.",
            ),
            Folded("Frame by frame", moving),
            Folded(
                "Over all cases, and other runs",
                [
                    *(overall if by_case else []),
                    *findings.picture(
                        "wind_shadow", "The wind shadow: every cell that lies in the wake of some case."
                    ),
                    *others,
                    *(
                        findings.table(
                            "wakes",
                            findings.rows("wakes", case=ALL, stability=ALL),
                            "The wake of each run",
                            _SIZES,
                        )
                        if others
                        else []
                    ),
                ],
            ),
            Folded(
                "Each farm's wake",
                findings.table(
                    "farm_wakes",
                    findings.rows("farm_wakes", case=ALL, run=run),
                    "The patches that touch each farm. Farms whose wakes merge share one",
                    _SIZES,
                ),
            ),
            Folded("How often, how surely, and what else changes", _more(findings)),
        ],
    )


def _more(findings: Findings) -> list[Block]:
    limits, changes = findings.thresholds, findings.rows("surface_changes", case=ALL, run=findings.run)
    areas: Columns = {
        "wake_area_km2": (f"{findings.deficit} slower (km²)", ",.0f"),
        "absolute_area_km2": (f"{limits['difference_ms']:g} m/s slower (km²)", ",.0f"),
        "significant_area_km2": ("Significantly slower (km²)", ",.0f"),
        "added_tke_area_km2": ("More turbulent (km²)", ",.0f"),
    }
    columns: Columns = {
        "variable": "Field",
        "units": "Unit",
        "mean_in_wake": ("Mean in the wake", "+.3g"),
        "least": ("Least", "+.3g"),
        "greatest": ("Greatest", "+.3g"),
    }
    return [
        *findings.picture("wake_probability", f"How often the wind is {findings.deficit} slower or more."),
        *findings.picture(
            "significance",
            f"The mean loss of speed, with a line at {limits['difference_ms']:g} m/s. Hatching marks a "
            f"change that is significant at {limits['significance']:g}, allowing for the many cells tested. "
            "A short, smooth series has too few independent frames to pass, even in a strong wake.",
        ),
        *findings.picture(
            "added_tke",
            f"Turbulent kinetic energy added by the farms, with a line at {limits['added_tke_m2s2']:g} "
            "m²/s².",
        ),
        *findings.table(
            "wakes",
            findings.rows("wakes", run=findings.run, stability=ALL),
            "The affected area, by each measure",
            areas,
        ),
        *(
            block
            for name in changes.get("variable", ())
            for block in findings.picture(
                file_name(f"change_in_{name}"), f"The mean of {name} with the farms, minus that without."
            )
        ),
        *findings.table("surface_changes", changes, "Changes that the farms cause", columns),
    ]


def stability(findings: Findings) -> Section:
    rows = findings.rows("wakes", case=ALL, run=findings.run)
    rows, seasons = (
        rows[rows["stability"] != ALL],
        findings.rows("wakes_by_season", case=ALL, run=findings.run),
    )
    blocks: list[Block] = []
    if len(rows):
        blocks += [
            "A wake lasts until turbulence mixes faster air into it, and stable air has little turbulence. "
            "Each frame gets its stability class from the heat and momentum exchanged at the surface, in "
            f"the run without farms. {findings.classes}.",
            *findings.picture("wake_by_stability", "The mean deficit in each stability class."),
            *findings.table("wakes", rows, "The wake in each class", {"stability": "Class", **_SIZES}),
        ]
        if empty := rows["stability"][rows["samples"] == 0].tolist():
            blocks.append(Note(f"No frame is {' or '.join(empty)}, so there is nothing to say of such air."))
    blocks += findings.picture(
        "extent", "The size of the wake in each frame, against the free air at the centre of the farms."
    )
    blocks.append(
        Folded(
            "By season",
            [
                *findings.picture("wake_by_season", "The mean deficit in each season."),
                *findings.table(
                    "wakes_by_season", seasons, "The wake in each season", {"season": "Season", **_SIZES}
                ),
            ],
        )
    )
    return Section("What makes wakes long", blocks)


def _jets(findings: Findings) -> list[Block]:
    rows, jets = findings.overall("jets", site=findings.site), findings.settings["jets"]
    if not len(rows):
        return []
    whole = rows[rows["case"] == ALL].iloc[0]
    found = (
        f"One blows {whole['frequency_percent']:.0f}% of the time, with its core at "
        f"{whole['core_height_m']:.0f} m and {whole['core_speed_ms']:.1f} m/s on average. The core is "
        f"inside the rotor in {whole['in_rotor_percent']:.0f}% of those frames."
        if whole["frequency_percent"] > 0
        else "There is none in any frame."
    )
    return [
        f"A low-level jet is a wind maximum below {jets['top_m']:g} m, with speeds over "
        f"{jets['falloff_ms']:g} m/s lower both below and above it. {found}"
    ]


def atmosphere(findings: Findings) -> Section:
    site, (bottom, top) = findings.site, findings.rotor
    rotor: Columns = {
        "wind_speed_ms": ("Hub speed (m/s)", ".1f"),
        "rotor_equivalent_speed_ms": ("Rotor-equivalent (m/s)", ".1f"),
        "shear_exponent": ("Shear exponent", ".2f"),
        "veer_deg": ("Veer (°)", ".1f"),
        "turbulence_intensity": ("Turbulence intensity", ".3f"),
        "theta_gradient_k_km": ("dθ/dz (K/km)", ".1f"),
        "pblh_m": ("Boundary layer (m)", ",.0f"),
    }
    sites = findings.tables["sites"]
    means = (
        sites.groupby(["case", "site"], sort=False)[[column for column in rotor if column in sites]]
        .mean()
        .reset_index()
    )
    classes = (
        findings.overall("stability", site=site).merge(
            findings.overall("rotor_stability", site=site).rename(
                columns={"rotor_stability": "stability", "frequency_percent": "rotor"}
            )[["case", "stability", "rotor"]],
            how="left",
        )
        if {"stability", "rotor_stability"} <= set(findings.tables)
        else findings.overall("stability", site=site)
    )
    jets: Columns = {
        "frequency_percent": ("Time with a jet (%)", ".0f"),
        "core_height_m": ("Core height (m)", ".0f"),
        "core_speed_ms": ("Core speed (m/s)", ".1f"),
        "in_rotor_percent": ("Core in the rotor (%)", ".0f"),
    }
    return Section(
        "The air without farms",
        [
            f"This is the wind that the farms meet, at the site '{site}'.",
            *_jets(findings),
            *findings.picture(
                "profiles", "Mean profiles in each stability class. The rotor's span is shaded."
            ),
            *findings.table(
                "sites", means, f"Means at the hub and across the rotor, from {bottom:g} to {top:g} m", rotor
            ),
            Folded(
                "Stability, by month and hour and as maps",
                [
                    *findings.picture("stability", "How often each class occurs."),
                    *findings.picture("stability_map", "How often each class occurs in each cell."),
                    *findings.table(
                        "stability",
                        classes,
                        "The class at the surface can differ from that across the rotor",
                        {
                            "stability": "Class",
                            "frequency_percent": ("At the surface (%)", ".0f"),
                            "rotor": ("Across the rotor (%)", ".0f"),
                        },
                    ),
                ],
            ),
            Folded(
                "Jets, by month and hour and as maps",
                [
                    *findings.picture("jets", "Low-level jets at the site."),
                    *findings.picture("jet_frequency", "How often there is a jet in each cell."),
                    *findings.table("jets", findings.overall("jets"), "Low-level jets", jets),
                ],
            ),
        ],
    )
