"""Find any number of thin arcs, at the observation's full resolution.

A weak 1-D screen has an arc that is one pixel wide, if the spectrum is taken against wavelength.
Each is a ridge along a parabola through the origin, whose apex a phase gradient may move. Close
arcs merge near the origin, so each is judged and measured only where it is clear of the others.

Everything here is in pixels of a `Plane`.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from thetatheta.curvature.crest.course import CLEAR, Course, ThinRidge
from thetatheta.curvature.crest.ridges import Ridges, can_show_ridges, search_width
from thetatheta.curvature.parabolas import PARABOLA, THINNEST, Plane

# The apex is sought this far from the origin, in steps of one pixel.
_FURTHEST_APEX = 10
# A peak of the search is looked at from this share of the threshold.
_WORTH_A_LOOK = 0.6
# Another pairing of an arm is considered if it has this share of the best one's significance.
_COMPETITIVE = 0.4
# In σ: two measurements that are closer than this are of the same arc.
SAME_ARC = 3.0


def thin_ridges(plane: Plane, threshold: float) -> tuple[list[ThinRidge], Ridges | None]:
    """Return the thin ridges, the most significant first, if the plane shows several.

    The second result is the search among parabolas with their apex at the origin.
    """
    if not can_show_ridges(plane, THINNEST):
        return [], None
    centred = search_width(plane, PARABOLA, THINNEST)
    if _peaks(centred, _WORTH_A_LOOK * threshold).size < 2:
        return [], centred

    def stands_out(course: Course) -> bool:
        return course.stands_out(centred.correlation, threshold)

    waiting = _candidates(plane, centred, _WORTH_A_LOOK * threshold)
    accepted: list[ThinRidge] = []
    while waiting:
        leader = waiting[0]
        if not stands_out(course := Course(plane, leader, accepted).on_crest()):
            waiting.remove(leader)
            continue
        # The left arm of one arc and the right arm of the next pass for an arc with its apex moved.
        pairings = {leader: course}
        for ridge in waiting[1:]:
            if not _competes(plane, ridge, leader):
                continue
            if stands_out(course := Course(plane, ridge, accepted).on_crest()):
                pairings[ridge] = course
        best = min(pairings, key=lambda ridge: pairings[ridge].mismatch_of_arms())
        accepted.append(pairings[best].ridge)
        waiting.remove(best)

    found = []
    for ridge in accepted:
        others = [other for other in accepted if other is not ridge]
        if stands_out(course := Course(plane, ridge, others).on_crest()):
            found.append(course.measured())
    found = [ridge for ridge in found if np.isfinite(ridge.error)]
    found.sort(key=lambda ridge: -ridge.significance)
    found = _one_for_each_curvature(found)
    return found if len(found) > 1 else [], centred


def _one_for_each_curvature(ridges: list[ThinRidge]) -> list[ThinRidge]:
    """Drop each ridge that has the curvature of an earlier one.

    Every bright image of a screen interferes with all its others, and so draws the same arc again
    around another apex.
    """
    kept: list[ThinRidge] = []
    for ridge in ridges:
        apart = [
            abs(np.log(ridge.coefficient / other.coefficient)) / np.hypot(ridge.error, other.error)
            for other in kept
        ]
        if min(apart, default=np.inf) >= SAME_ARC:
            kept.append(ridge)
    return kept


def _competes(plane: Plane, ridge: ThinRidge, leader: ThinRidge) -> bool:
    """Return whether a ridge shares an arm with the ``leader``, and is not far less significant."""
    if ridge.significance < _COMPETITIVE * leader.significance:
        return False
    row = leader.rows[2 * len(leader.rows) // 3]
    return bool(np.abs(ridge.columns(plane) - leader.columns(plane))[:, row].min() < CLEAR)


def _peaks(ridges: Ridges, least: float) -> np.ndarray:
    scores = ridges.significance
    return np.flatnonzero((scores == maximum_filter1d(scores, 3)) & (scores >= least))


def _candidates(plane: Plane, centred: Ridges, least: float) -> list[ThinRidge]:
    """Return the peaks of the search over curvature and apex, the most significant first."""
    furthest, found = min(_FURTHEST_APEX, plane.last_column // 8), []
    for apex in range(-furthest, furthest + 1):
        search = search_width(plane, PARABOLA, THINNEST, apex) if apex else centred
        for trial in _peaks(search, least):
            rows = range(search.first_row[trial], search.end_row[trial])
            score = float(search.significance[trial])
            found.append(ThinRidge(float(search.coefficient[trial]), float(apex), rows, score))
    return sorted(found, key=lambda ridge: -ridge.significance)
