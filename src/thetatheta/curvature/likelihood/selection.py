"""Choose the arcs within the user's limits, and work out the main one's curves."""

from dataclasses import dataclass, replace

from thetatheta.core.display import counted
from thetatheta.core.fit import Arc, ArcProfile, Estimate, SearchCurve
from thetatheta.core.settings import Curvature
from thetatheta.curvature.likelihood.arcs import likelihood_curve
from thetatheta.curvature.likelihood.estimator import LikelihoodResult
from thetatheta.curvature.likelihood.listing import doubts_about, doubts_about_request
from thetatheta.curvature.likelihood.profile import arc_profile
from thetatheta.curvature.likelihood.residuals import scan
from thetatheta.curvature.likelihood.shape import off_axis_share


@dataclass(frozen=True, eq=False)
class Selection:
    """The ``arcs`` within the limits, the main one first, and the likelihood's ``estimate`` of it.

    ``curve`` is 2 ln L around the main arc, and ``scan`` that at every η if there is none.
    ``off_axis_share`` is the share of its mean delay that is due to the screen's width.
    """

    estimate: Estimate
    arcs: tuple[Arc, ...] = ()
    remarks: tuple[str, ...] = ()
    curve: SearchCurve | None = None
    scan: SearchCurve | None = None
    profile: ArcProfile | None = None
    off_axis_share: float = 0.0


def select_arcs(found: LikelihoodResult, settings: Curvature) -> Selection:
    """Keep the arcs within the limits on η. The first of them is the main arc."""
    arcs = tuple(arc for arc in found.arcs if settings.allows(arc.eta.value))
    if not arcs:
        return _no_arc(found, settings)
    main = arcs[0]
    remarks = [*doubts_about(main), *found.remarks]
    if settings.imposes_model:
        remarks += doubts_about_request(found.cost_of_request)
    if settings.arcs is not None and len(arcs) != settings.arcs:
        asked = counted(settings.arcs, "arc")
        remarks.append(f"the data place {len(arcs)} of the {asked} that were asked for")
    # A thin arc is no screen of the model, whose first one then gives the apex.
    own = next((readings for arc, readings in found.listed if arc is main), None)
    reading = (own or found.listed[0].readings)[0]
    return Selection(
        estimate=Estimate.of_arc("likelihood", main, found.message),
        arcs=arcs,
        remarks=tuple(remarks),
        curve=likelihood_curve(own, main) if own else None,
        profile=arc_profile(reading.fit, reading.screen, arcs),
        off_axis_share=off_axis_share(reading.fit, reading.screen),
    )


def _no_arc(found: LikelihoodResult, settings: Curvature) -> Selection:
    """Say why no arc is given, and how likely a faint one is at each η that is allowed."""
    reason = found.message
    if found.arcs:
        places = " and ".join(f"{arc.eta.value:.3g}" for arc in found.arcs)
        reason = f"the arc, at {places} s³, is outside the limits"
        if len(found.arcs) > 1:
            reason = f"the arcs, at {places} s³, are outside the limits"
    none = Estimate.none("likelihood", reason)
    if found.no_arc is None:
        return Selection(none)
    curve = scan(found.no_arc)
    allowed = [settings.allows(eta) for eta in curve.eta.value]
    return Selection(none, scan=replace(curve, score=curve.score * allowed))
