"""From a table and an ephemeris to screens, for programs and for ``thetatheta fit-screen``."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import astropy.units as u

from thetatheta.core.campaign import Campaign
from thetatheta.core.errors import InputError
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import PARAMETERS, CampaignFit
from thetatheta.core.settings import PRIOR_UNITS, SCREEN_MODELS, Epochs
from thetatheta.core.units import require_unit
from thetatheta.epochs.agreement import fit_campaign
from thetatheta.io.inputs.campaigns import read_campaign
from thetatheta.io.inputs.config import parse_settings
from thetatheta.io.inputs.ephemerides import at_distance
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.io.products.screen_fits import fit_lines, fit_to_record


class ScreenFit(dict[str, Any]):
    """What ``fit-screen --json`` prints, as a dict whose keys are attributes too.

    As attributes, parameters are Quantities, such as ``screen_distance`` and
    ``screen_distance_err``, and NaN if they are not constrained. ``screens``, ``alternatives``
    and ``comparison`` are lists of the same kind of object.
    """

    def __getattr__(self, name: str) -> Any:
        key = name.removesuffix("_err")
        if key in PARAMETERS and key in self:
            return self[key]["value" if key == name else "error"] * u.Unit(self[key]["unit"])
        if name not in self:
            raise AttributeError(f"this fit has no {name!r}; it has {', '.join(self)}.")
        value = self[name]
        if isinstance(value, list):
            return list(map(ScreenFit, value))
        return ScreenFit(value) if isinstance(value, dict) else value

    def __str__(self) -> str:
        return "\n".join(fit_lines(self)) if "alternatives" in self else repr(self)


def fit_screen(
    table: Any,
    ephemeris: str | os.PathLike[str] | Pulsar,
    model: str | None = None,
    *,
    distance: u.Quantity | None = None,
    distance_err: u.Quantity | None = None,
    priors: Mapping[str, Sequence[Any]] | None = None,
    outlier_sigma: float | None = Epochs.outlier_sigma,
    mjd_min: float | None = None,
    mjd_max: float | None = None,
) -> ScreenFit:
    """Fit every screen that a campaign shows, and compare the models of it.

    Parameters
    ----------
    table : path, Table or mapping of columns
        Curvatures, scaled velocities or scintles, as for ``thetatheta fit-screen``.
    ephemeris : path, or the result of `read_ephemeris`
    model : {"auto", "1d", "isotropic", "anisotropic"}, optional
        The one to report. By default it is the best one for scintles, and for arcs that show an
        edge or a tilt. For other arcs it is 1-D.
    distance, distance_err : Quantity, optional
        The pulsar's, in place of its parallax.
    priors : mapping, optional
        ``name: (value, error)`` as in ``epochs.priors``: Quantities, or numbers in its units.
    outlier_sigma : float or None
        Leave out epochs this far from the model.
    mjd_min, mjd_max : float, optional
        Fit only the epochs between these dates.
    """
    if distance is None and distance_err is not None:
        raise InputError("distance_err needs a distance.")
    given = asdict(Epochs(model or Epochs.model, outlier_sigma=outlier_sigma))
    given |= {"mjd_min": mjd_min, "mjd_max": mjd_max}
    for name, value in {"distance": distance, "distance_err": distance_err}.items():
        if value is not None:
            given[name] = float(require_unit(value, u.pc, name).value)
    for name, pair in (priors or {}).items():
        try:
            given["priors"][name] = [
                float(u.Quantity(x, PRIOR_UNITS.get(name)).value) for x in pair
            ]
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the prior on {name} must be a value and an error: {error}"
            ) from error
    settings = parse_settings({"epochs": given}, "fit_screen").epochs
    return ScreenFit(fit_to_record(fit_table(table, ephemeris, settings, model)[2]))


def fit_table(
    table: Any, ephemeris: str | os.PathLike[str] | Pulsar, settings: Epochs, model: str | None
) -> tuple[Pulsar, Campaign, CampaignFit]:
    """``model`` overrides that of the ``settings``, for scintles too."""
    pulsar = ephemeris if isinstance(ephemeris, Pulsar) else read_ephemeris(ephemeris)
    pulsar = at_distance(pulsar, *settings.pulsar_distance)
    campaign = read_campaign(Path(table) if isinstance(table, str | os.PathLike) else table, pulsar)
    campaign = campaign.between(*settings.dates)
    settings = replace(settings, model=model or settings.model)
    return pulsar, campaign, fit_campaign(pulsar, campaign, settings, insist=model in SCREEN_MODELS)
