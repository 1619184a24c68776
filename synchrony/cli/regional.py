"""``synchrony regional``"""

from typing import Any

from synchrony.cli import surveys
from synchrony.cli.groups import analyse
from synchrony.cli.options import Json, Out, Seed


@surveys.reads_survey
def regional(
    source: surveys.SurveySource,
    pairs: surveys.PairKind = "pearson",
    resamples: surveys.Resamples = 1000,
    level: surveys.Level = 0.95,
    same_site: surveys.SameSite = True,
    covariance: surveys.Covariance = False,
    seed: Seed = None,
    json: Json = False,
    out: Out = None,
) -> None:
    """Mean synchrony, or phase coherence, of all sites' time series.

    Example: synchrony regional outbreaks.csv --wide --detrend
    """
    from fielddata import regional_synchrony

    settings: dict[str, Any] = {"pairs": pairs, "resamples": resamples, "level": level}
    settings |= {"same_site": same_site, "covariance": covariance}
    analyse(
        "regional",
        source,
        lambda survey, sample, seed: regional_synchrony(sample.z, sample.w, seed=seed, **settings),
        settings,
        seed=seed,
        json=json,
        out=out,
    )
