"""Modelled wind against observations. This package imports quickly, so that a study can use `settings`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from wrfpost.core.config import validate_settings
from wrfpost.core.options import takes
from wrfpost.core.output import output_folder
from wrfpost.core.period import Moment, with_period
from wrfpost.core.quality_rules import QualityRules
from wrfpost.readers.wind.options import WindOptions
from wrfpost.workflows.choices.validate import Choices
from wrfpost.workflows.validate.settings import Given, Observation

if TYPE_CHECKING:
    from wrfpost.workflows.validate.results import Validation


def _given(*settings: WindOptions | QualityRules | None) -> dict[str, Any]:
    return {key: getattr(one, key) for one in settings if one for key in one.model_fields_set}


@takes(Choices, before="overwrite")
def validate(
    model: Given,
    obs: Given,
    out: str | Path,
    *,
    options: WindOptions | None = None,
    model_options: WindOptions | None = None,
    quality: QualityRules | None = None,
    overwrite: bool = False,
    figures: bool = True,
    start: Moment = None,
    end: Moment = None,
    **keywords: Any,
) -> "Validation":
    """Score the wind of one or more models against observations at one or more sites.

    Parameters
    ----------
    model, obs
        A file, folder or pattern; 'NAME=PATH'; a YAML file that lists them under `models` or
        `observations`; or a list of these, with one item for each model or site. Or a mapping from each
        name to its path, or to its keys, as in ``{"E05": {"path": "e05.csv", "lat": 39.97, "lon": -72.72}}``.
    out
        The folder for validation.csv, the other tables, the figures and report.html.
    options, model_options
        How to read the observations and the models, where an entry does not say. The models' options also
        hold the rules to reach the site (`horizontal`) and its heights (`shear`).
    quality
        The rules by which the observations are screened.
    overwrite
        Replace files in `out` that this command did not write, or that were edited.
    figures
        Draw the figures.
    start, end
        The first and the last time to score, in place of those of the `options`.

    Returns
    -------
    Validation
        The tables `scores`, `ranking`, `quality`, `cycles`, `cycle_scores`, `months`, `month_means` and
        `month_hour`, and the matched `pairs`.

    Notes
    -----
    Errors are model − observed. The screening follows Sheridan et al., Foody et al. (2024) and Ma et al.

    Examples
    --------
    >>> import wrfpost
    >>> model = {"WRF": {"path": "sample/*/nofarm", "spin_up": "3h"}}
    >>> found = wrfpost.validate(model, "analysis/synthetic_lidar.csv", "validation", figures=False)
    >>> speed = found.scores.query("variable == 'wind_speed' and group == 'all'")
    >>> bool((speed["bias"] < 0).all())  # The synthetic lidar is 4% faster than the model.
    True
    """
    from wrfpost.analysis.atmosphere.stability import stability_classes
    from wrfpost.workflows.validate.models import read_model
    from wrfpost.workflows.validate.observations import read_observations
    from wrfpost.workflows.validate.results import check_request, compare, with_months, write_validation
    from wrfpost.workflows.validate.sources import named_models, named_sources

    choices = validate_settings(Choices, keywords, "the options")
    options = with_period(options or WindOptions(), start, end)
    classes = stability_classes(choices.stability)
    with output_folder(out, "validate", overwrite=overwrite) as folder:
        sources = named_models(model, _given(model_options))
        check_request(choices.match, len(sources))
        observations, unnamed = named_sources(Observation, obs, "observations", _given(options, quality))
        sites = read_observations(observations, unnamed=unnamed)
        models = {
            site.name: {
                name: read_model(name, source, site, several_sites=len(sites) > 1)
                for name, source in sources.items()
            }
            for site in sites
        }
        result = compare(sites, models, match=choices.match, classes=classes, local_time=choices.local_time)
        result = with_months(result)
        findings = write_validation(result, folder, figures=figures)
        folder.write_text("report.html", findings.report(folder.warnings).html())
        folder.write_provenance(
            {
                "settings": {
                    "match": choices.match,
                    "local_time": choices.local_time,
                    "stability": dict(zip(classes.names, classes.limits, strict=True)),
                },
                "models": {name: source.model_dump() for name, source in sources.items()},
                "sites": {
                    site.name: site.settings.model_dump()
                    | {"read": site.series.attrs, "matching": result.pairs[site.name].attrs}
                    | {"models": {name: series.attrs for name, series in models[site.name].items()}}
                    for site in sites
                },
            }
        )
    return result
