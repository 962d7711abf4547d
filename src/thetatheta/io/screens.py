"""From a table and an ephemeris to screens, for programs and for ``thetatheta fit-screen``."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from thetatheta.core.arguments import checked
from thetatheta.core.campaign import Campaign
from thetatheta.core.display import draw, html_paragraph, html_table
from thetatheta.core.errors import InputError
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import PARAMETERS, CampaignFit
from thetatheta.core.settings import PRIOR_UNITS, SCREEN_MODELS, Epochs
from thetatheta.core.station_fit import SCREEN_UNITS, StationFit
from thetatheta.core.units import require_unit
from thetatheta.epochs.agreement import fit_campaign
from thetatheta.epochs.joint_nights import with_night
from thetatheta.io.inputs.campaigns import read_campaign
from thetatheta.io.inputs.config import parse_settings
from thetatheta.io.inputs.ephemerides import at_distance
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.io.products.records import Record
from thetatheta.io.products.screen_fits import fit_to_record
from thetatheta.io.products.screen_tables import fit_lines, place_in_words, tables
from thetatheta.io.products.tables import read_filled_table

_MOST_IN_ONE_LINE = 3
# Two ephemerides of one pulsar agree far better than this.
_SAME_PLACE = 0.5 * u.deg


@dataclass(frozen=True, eq=False)
class FittedCampaign:
    """A campaign with its pulsar and its fit, which is all that its figure needs."""

    pulsar: Pulsar
    campaign: Campaign
    fit: CampaignFit

    @property
    def simulated(self) -> bool:
        return self.campaign.simulated


@dataclass(frozen=True)
class StoredCampaign:
    """A source's folder, whose series has each arc's velocity and that of the fitted model."""

    folder: Path
    is_of_scintles: bool
    simulated: bool


class ScreenFit(dict[str, Any]):
    """The screens that many epochs show, from `fit_screen`.

    It is the dict that ``thetatheta fit-screen --json`` prints, and its keys are attributes too.
    As attributes, parameters are Quantities, and NaN if the epochs do not constrain them.

    Attributes
    ----------
    screen_distance, screen_distance_err : Quantity
        The main screen's, in pc. Every other parameter has an ``_err`` likewise.
    model : str
        The kind of screen: ``"1d"``, ``"isotropic"`` or ``"anisotropic"``.
    message : str
        What is not constrained and why, and any caveat.
    screens, alternatives, comparison : list of ScreenFit
        Every screen; the other solutions that fit; and the models that were tried.
    """

    # What `plot` draws. The parts of a fit, such as its alternatives, have none.
    _drawn: object = None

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

    def __dir__(self) -> list[str]:
        errors = [f"{key}_err" for key in self if key in PARAMETERS]
        return [*super().__dir__(), *self, *errors]

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the measured velocities against the date, with each screen's fitted curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made, which also shows the residuals and a
            binary's orbit. A fit from `open_results` shows its model at the epochs alone.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if self._drawn is None:
            raise InputError("this is one part of a fit; plot the whole fit.")
        return draw(self._drawn, ax, style)

    def __repr__(self) -> str:
        if not self._is_screen():
            return super().__repr__()
        screens = self.get("screens", [self])
        places = [place_in_words(screen) for screen in screens[:_MOST_IN_ONE_LINE]]
        if len(screens) > _MOST_IN_ONE_LINE:
            places.append(f"and {len(screens) - _MOST_IN_ONE_LINE} more")
        remark = ", simulated" if getattr(self._drawn, "simulated", False) else ""
        return f"<ScreenFit {'; '.join(places)}{remark}>"

    def __str__(self) -> str:
        return "\n".join(fit_lines(self)) if self._is_screen() else repr(self)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """Keep IPython from listing this as a dict."""
        printer.text(str(self))

    def _repr_html_(self) -> str | None:
        if not self._is_screen():
            return None
        parts = []
        for opening, rows, remark in tables(self):
            if opening:
                parts.append(html_paragraph(opening))
            if rows:
                parts.append(html_table(rows))
            if remark:
                parts.append(html_paragraph(remark))
        return "".join(parts)

    def _is_screen(self) -> bool:
        """Return whether this is a whole fit or one screen, and not a solution or a model."""
        return "alternatives" in self


def drawable_fit(record: Record, drawn: object) -> ScreenFit:
    """Return a fit's record as the object that users get, whose ``plot`` draws ``drawn``."""
    fit = ScreenFit(record)
    fit._drawn = drawn
    return fit


@checked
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
    barycentric: bool | None = None,
    nights: Sequence[StationFit] = (),
) -> ScreenFit:
    """Find each screen's distance, direction and velocity from many epochs of one pulsar.

    An arc's curvature changes as the Earth and the pulsar move, and how much it changes depends on
    where the screen lies. All kinds of screen are fitted and compared.

    Parameters
    ----------
    table : path, Table or mapping of columns
        Curvatures, scaled velocities or scintles, as for ``thetatheta fit-screen``.
    ephemeris : path or Pulsar
    model : {"auto", "1d", "isotropic", "anisotropic"}, optional
        The one to report. By default it is the best one for scintles, and for arcs that show an
        edge or a tilt. For other arcs it is 1-D, unless another is decisively better.
    distance, distance_err : Quantity, optional
        The pulsar's, in place of its parallax.
    priors : mapping, optional
        ``name: (value, error)`` as in ``epochs.priors``: Quantities, or numbers in its units.
    outlier_sigma : float or None
        Leave out epochs this many σ from the model.
    mjd_min, mjd_max : float, optional
        Fit only the epochs between these dates.
    barycentric : bool, optional
        Whether the dates are at the barycentre, and not the observatory's UTC. By default the fit
        decides, which matters only in an orbit of hours.
    nights : list of StationFit, optional
        Results of `fit_stations`, whose arcs and lags are fitted along with the table. A table in a
        run's folder brings that run's own nights unasked.

    Returns
    -------
    ScreenFit
        Read its ``message``: a value that the epochs do not constrain is NaN.

    Examples
    --------
    >>> fit = tt.fit_screen("results/arcs.ecsv", "pulsar.par")
    >>> print(fit.model, f"{fit.screen_distance:.0f}")
    1d 170 pc
    >>> ax = fit.plot()
    """
    if distance is None and distance_err is not None:
        raise InputError("distance_err needs a distance.")
    given = asdict(Epochs(model or Epochs.model, outlier_sigma=outlier_sigma))
    given |= {"mjd_min": mjd_min, "mjd_max": mjd_max, "barycentric": barycentric}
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
    if not (np.iterable(nights) and all(isinstance(each, StationFit) for each in nights)):
        raise InputError("nights must be a list of results of fit_stations.")
    fitted = FittedCampaign(*fit_table(table, ephemeris, settings, model, nights))
    return drawable_fit(fit_to_record(fitted.fit), fitted)


def fit_table(
    table: Any,
    ephemeris: str | os.PathLike[str] | Pulsar,
    settings: Epochs,
    model: str | None,
    nights: Sequence[StationFit] = (),
) -> tuple[Pulsar, Campaign, CampaignFit]:
    """Read a table and an ephemeris, and fit them. Return both, and the fit.

    ``model`` overrides that of the ``settings``, for scintles too.
    """
    pulsar = ephemeris if isinstance(ephemeris, Pulsar) else read_ephemeris(ephemeris)
    pulsar = at_distance(pulsar, *settings.pulsar_distance)
    table = Path(table) if isinstance(table, str | os.PathLike) else table
    campaign = read_campaign(table, pulsar)
    for stored in _nights_beside(table) if isinstance(table, Path) else []:
        campaign = with_night(campaign, stored, pulsar, insist=False)
    for night in nights:
        if night._pulsar and not _is_same_place(night._pulsar, pulsar):
            raise InputError("one of the nights is of another pulsar than the ephemeris.")
        campaign = with_night(campaign, night.screens, pulsar, insist=True)
        campaign = replace(campaign, simulated=campaign.simulated or night.simulated)
    campaign = campaign.between(*settings.dates)
    settings = replace(settings, model=model or settings.model)
    return pulsar, campaign, fit_campaign(pulsar, campaign, settings, insist=model in SCREEN_MODELS)


def _nights_beside(table: Path) -> list[QTable]:
    """Return each night that a run has stored, if a table lies in its folder or in a source's."""
    files = [*table.parent.glob("nights.ecsv"), *table.parent.glob("sources/*/nights.ecsv")]
    found = []
    for stored in map(read_filled_table, sorted(files)):
        if {"night", *SCREEN_UNITS} <= set(stored.colnames):
            found += [stored[stored["night"] == number] for number in np.unique(stored["night"])]
    return found


def _is_same_place(one: Pulsar, other: Pulsar) -> bool:
    """Return whether two ephemerides point the same way. Their library is slow to load."""
    from astropy.coordinates import angular_separation

    return bool(angular_separation(one.ra, one.dec, other.ra, other.dec) < _SAME_PLACE)
