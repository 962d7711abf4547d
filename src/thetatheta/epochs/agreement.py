"""Fit a campaign's arcs and its scintles apart, and set the two against each other."""

from dataclasses import replace

import numpy as np

from thetatheta.core.campaign import Campaign
from thetatheta.core.motions import motions
from thetatheta.core.numbers import plus_minus
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import CampaignFit
from thetatheta.core.settings import Epochs
from thetatheta.epochs.screen_fit import fit_measurements
from thetatheta.spectra.missing import MAD_TO_SIGMA

# The formula for the scintles' velocity is good to this factor, at three times its spread.
_FACTOR = 2.0
_LEAST_EPOCHS = 3


def fit_campaign(
    pulsar: Pulsar, campaign: Campaign, settings: Epochs, insist: bool = False
) -> CampaignFit:
    """Fit screens to a campaign's arcs and to its scintles, and return the fit that places them.

    The arcs give the result, unless only the scintles place the screen.
    Scintles follow the best model, unless one is asked for: by ``insist``, or by being 2-D.
    """
    fit = fit_measurements(pulsar, campaign.arcs, settings, faint=campaign.faint)
    if len(campaign.scintles) >= (_LEAST_EPOCHS if len(campaign.arcs) else 1):
        by_evidence = not insist and settings.model in ("auto", "1d")
        other = fit_measurements(
            pulsar,
            campaign.scintles,
            settings,
            of_scintles=True,
            is_scale_free=campaign.timescales_alone,
            by_evidence=by_evidence,
        )
        if fit.best.has_distance:
            fit = _compared(pulsar, campaign, fit, other)
        elif fit.places_a_screen:
            note = "The scintles are not compared with the arcs, whose main screen is not placed."
            fit = replace(_noted(fit, note), scintles=other)
        elif other.best.has_distance or not len(campaign.arcs):
            fit = other
            if len(campaign.arcs):
                fit = _noted(fit, "The arcs do not place the screen, so this is from the scintles.")
    return replace(fit, message=" ".join([*campaign.notes, fit.message]).strip())


def _compared(
    pulsar: Pulsar, campaign: Campaign, arcs: CampaignFit, scintles: CampaignFit
) -> CampaignFit:
    """Return the fit to the arcs, with a sentence on whether the scintles agree."""
    assert arcs.curves is not None
    data = campaign.scintles
    ratios = np.log(data.velocity / arcs.curves(motions(pulsar, data.mjd, arcs.barycentric))[0])
    middle = np.median(ratios)
    scatter = MAD_TO_SIGMA * np.median(np.abs(ratios - middle))
    expected = np.median(data.error / data.velocity)
    (own, error), (other, its) = (fit.best.values["screen_distance"] for fit in (arcs, scintles))
    agree = not abs(own - other) > 3 * np.hypot(error, its)
    if campaign.timescales_alone:
        middle, size = np.nan, "follow the velocity"
    else:
        agree = agree and abs(middle) < np.log(_FACTOR)
        size = f"give {np.exp(middle):.2f} times the velocity"
    place = f", and put the screen at {plus_minus(other, its)} pc" if np.isfinite(other) else ""
    note = (
        f"The scintles {'agree' if agree else 'disagree'} with the arcs: they {size}, with a "
        f"scatter of {scatter:.0%} for errors of {expected:.0%}{place}."
    )
    return replace(_noted(arcs, note), scintles=scintles, ratio=(np.exp(middle), scatter))


def _noted(fit: CampaignFit, note: str) -> CampaignFit:
    return replace(fit, message=f"{fit.message} {note}".strip())
