"""How well a model's screens follow a campaign's velocities."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from thetatheta.core.campaign import FaintEpoch, Measurements
from thetatheta.epochs import priors
from thetatheta.epochs.descent import Pulls, linearised
from thetatheta.epochs.lags import Lags
from thetatheta.epochs.models import CampaignModel
from thetatheta.epochs.sharing import SharedPulls
from thetatheta.epochs.strengths import Visits
from thetatheta.epochs.tilts import Tilts

# Scintles do not stand still where the velocity passes through 0, so below this share of the
# typical one their scatter stops falling.
_SLOW = 0.2
_NUDGE = 1e-6
_ALL = slice(None)
# The linear error of a parameter that nothing constrains. Parameters are of order 1.
WIDEST_ERROR = 50.0


@dataclass(frozen=True, eq=False)
class CampaignProblem:
    """A model, the priors that were ``stated`` for it, and the data to fit it to.

    ``terms`` are `CampaignModel.terms` of the measurements, and then of the ``faint`` epochs. A
    changed screen is its later part from the MJD ``change`` on. ``others`` is what screens that
    are not in this problem say of the shared parameters. ``strength_scatter`` is the rms of the
    factor by which each of the `visits` may be off, in the logarithm.
    """

    model: CampaignModel
    stated: priors.Stated
    data: Measurements
    faint: tuple[FaintEpoch, ...]
    terms: np.ndarray
    change: float | np.ndarray = np.inf
    others: SharedPulls | None = None
    strength_scatter: float = 0.0

    def of(self, **changes: object) -> "CampaignProblem":
        """Return the same data with a changed model, as in ``problem.of(kind="isotropic")``."""
        return replace(self, model=replace(self.model, **changes))  # type: ignore[arg-type]

    def only(self, rows: np.ndarray) -> "CampaignProblem":
        """Return the problem with only these measurements, and all the faint epochs."""
        columns = np.append(np.arange(len(self.data))[rows], -1 - np.arange(len(self.faint))[::-1])
        return replace(self, data=self.data[rows], terms=self.terms[:, columns.astype(int)])

    def of_one_track(self, rows: np.ndarray) -> "CampaignProblem":
        """Return these rows alone. A stated angle is the main screen's, so it is left out."""
        stated = {name: pair for name, pair in self.stated.items() if name != "screen_angle"}
        return CampaignProblem(
            self.model, stated, self.data[rows], (), self.terms[:, rows], self.change
        )

    def of_screen(self, track: np.ndarray, screen: int) -> "CampaignProblem":
        """Return the problem of one screen and its own arcs. ``track`` is each arc's screen."""
        own = self.of_one_track(np.flatnonzero(track == screen))
        if screen == 0:
            own = replace(own, stated=self.stated)
        return own.of(sizes=(own.data.typical_velocity / own.model.typical,))

    def without_faint(self) -> "CampaignProblem":
        """Return the problem with the measurements alone."""
        return replace(self, faint=(), terms=self.terms[:, : len(self.data)])

    @cached_property
    def mjd(self) -> np.ndarray:
        return np.append(self.data.mjd, [epoch.mjd for epoch in self.faint])

    @cached_property
    def seen(self) -> Measurements:
        """The data, with whichever of each arc's two velocities the model predicts."""
        return self.data.for_model(self.model.kind)

    @cached_property
    def kinds(self) -> np.ndarray:
        return np.append(self.seen.shapes.kind, [epoch.kind for epoch in self.faint]).astype(str)

    @cached_property
    def tilts(self) -> Tilts:
        return Tilts(self.data)

    @cached_property
    def lags(self) -> Lags:
        return Lags.of(self.data)

    @cached_property
    def values(self) -> np.ndarray:
        """The measured velocities, on the scale on which they are compared with the model."""
        return self.scaled(self.seen.velocity)

    @cached_property
    def errors(self) -> np.ndarray:
        """The errors of the `values`, less the part that the misses of the tilts explain."""
        if self.model.of_scintles:
            return self.data.error / np.hypot(self.data.velocity, _SLOW * self.model.typical)
        if self.model.predicts_tilts:
            return self.data.error * np.sqrt(1 - self.tilts.correlation**2)
        return self.seen.error

    @cached_property
    def visits(self) -> Visits:
        velocity = self.data.velocity
        return Visits.of(self.data.mjd, velocity / np.hypot(velocity, _SLOW * self.model.typical))

    def own_misses(
        self, tracks: list[np.ndarray], screen: np.ndarray, sigma: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the `misses` less what each visit's strength explains, and the pulls of those."""
        misses = self.misses(tracks, screen)
        if not self.strength_scatter:
            return misses, misses[..., :0]
        return self.visits.split(misses, sigma, self.strength_scatter)

    def scaled(self, velocity: np.ndarray) -> np.ndarray:
        """Return velocities on the scale on which their scatter is even.

        Scintles scatter in proportion to their velocity, so for them that is nearly a logarithm.
        """
        if not self.model.of_scintles:
            return velocity
        relative = velocity / (_SLOW * self.model.typical)
        # This is np.arcsinh, in a third of the time.
        return np.log(relative + np.sqrt(relative**2 + 1))

    def tracks(self, parameters: np.ndarray) -> list[np.ndarray]:
        """Return each screen's velocities at the measurements, and then at the faint epochs.

        Where a velocity's error goes with a tilt's, it is the velocity to expect given that tilt.
        """
        model = self.model
        tracks = self._of_screens(
            lambda part: model.predict(parameters, self.terms, part, self.kinds)
        )
        if model.has_shared_errors:
            for screen, track in enumerate(tracks):
                offset = model.get(parameters, "offset", screen)[..., None]
                track[..., : len(self.data)] *= 1 + offset * self.data.shared
        if model.predicts_tilts:
            for track, tilt in zip(tracks, self.tilt_tracks(parameters), strict=True):
                track[..., : len(self.data)] += self.tilts.velocity_shift(tilt)
        return tracks

    def tilt_tracks(self, parameters: np.ndarray) -> list[np.ndarray]:
        """Return each screen's tilts at the measurements."""
        tilts = self._of_screens(partial(self.model.predict_tilt, parameters, self.terms))
        return [tilt[..., : len(self.data)] for tilt in tilts]

    def slownesses(self, parameters: np.ndarray, screen: np.ndarray) -> np.ndarray:
        """Return what each arc's ``screen`` predicts for the `lags`."""
        lags, rows = self.lags, self.lags.rows
        terms = self.terms[:, rows]
        terms[:2] -= lags.rotation.T
        of_part = partial(
            self.model.predict_slowness,
            parameters,
            terms,
            kinds=self.kinds[rows],
            direction=lags.direction,
        )
        return own_track(self._of_screens(of_part, rows), screen[rows])

    def _of_screens(
        self, of_part: Callable[[int], np.ndarray], rows: np.ndarray | slice = _ALL
    ) -> list[np.ndarray]:
        """Return a prediction for each screen, joining the two parts of one that changes."""
        found, changed = [of_part(part) for part in range(self.model.parts)], self.model.changed
        if changed is not None:
            found[changed] = np.where(self.mjd[rows] < self.change, found[changed], found.pop())
        return found

    def misses(self, tracks: list[np.ndarray], screen: np.ndarray) -> np.ndarray:
        """Return each measurement less the track of its ``screen``."""
        return self.values - self.scaled(own_track(tracks, screen))

    def tilt_odds(
        self, parameters: np.ndarray, screen: np.ndarray, sigma: np.ndarray
    ) -> np.ndarray:
        """Return each tilt's ln odds against a random one. They are 0 for a model with no tilts."""
        if not self.model.predicts_tilts:
            return np.zeros(screen.size)
        return self.tilts.log_odds(
            own_track(self.tilt_tracks(parameters), screen), self.errors / sigma
        )

    def further_odds(
        self, parameters: np.ndarray, screen: np.ndarray, sigma: np.ndarray
    ) -> np.ndarray:
        """Return the ln odds of each arc's tilt and lags together, against random ones."""
        odds = self.tilt_odds(parameters, screen, sigma)
        if self.lags.rows.size:
            of_lags = self.lags.log_odds(self.slownesses(parameters, screen), self.wander(sigma))
            odds = odds + np.bincount(self.lags.rows, of_lags, screen.size)
        return odds

    def further_pulls(
        self, parameters: np.ndarray, screen: np.ndarray, sigma: np.ndarray
    ) -> np.ndarray:
        """Return the pulls of all that the arcs show beside their velocities."""
        shapes = self._shape_pulls(parameters, screen, sigma)
        if not self.lags.rows.size:
            return shapes
        lags = self.lags.pulls(self.slownesses(parameters, screen), self.wander(sigma))
        return np.concatenate([shapes, lags], axis=-1)

    def wander(self, sigma: np.ndarray) -> np.ndarray:
        """Return what ``sigma`` adds to the error of each arc with `lags`, as a share of it."""
        rows = self.lags.rows
        excess = np.sqrt(np.maximum(sigma[..., rows] ** 2 - self.errors[rows] ** 2, 0))
        return excess / self.values[rows]

    def _shape_pulls(
        self, parameters: np.ndarray, screen: np.ndarray, sigma: np.ndarray
    ) -> np.ndarray:
        """Return the pulls of the tilts and the axial ratios, if the model predicts them.

        Where a velocity's error is widened to ``sigma``, the others of its arc widen in proportion.
        """
        if not self.model.predicts_tilts:
            return np.zeros((*parameters.shape[:-1], 0))
        weight = self.errors / sigma
        roundness = [self.model.roundness(parameters, part) for part in range(self.model.screens)]
        tilts = self.tilts.pulls(own_track(self.tilt_tracks(parameters), screen), weight)
        ratios = self.tilts.ratio_pulls(np.stack(roundness, axis=-1)[..., screen], weight)
        return np.concatenate([tilts, ratios], axis=-1)

    def faint_odds(self, tracks: list[np.ndarray]) -> np.ndarray:
        """Return each faint epoch's ln odds [..., epoch], for an arc of any of the screens."""
        places = np.log(np.array([track[..., len(self.data) :] for track in tracks]) + 1e-9)
        odds = np.empty(places.shape)
        for index, epoch in enumerate(self.faint):
            odds[..., index] = np.interp(places[..., index], epoch.log_velocity, epoch.log_odds)
        return odds[0] if len(odds) == 1 else np.log(np.exp(odds).mean(axis=0))

    def prior_pulls(self, parameters: np.ndarray, vague: float = 1.0) -> np.ndarray:
        """Return the pulls of all that is known apart from these data."""
        found = priors.pulls(self.model, self.stated, parameters, vague)
        if self.others is None:
            return found
        return np.concatenate([found, self.others.pulls(self.model, parameters)], axis=-1)

    def pulls(
        self, screen: np.ndarray, sigma: np.ndarray, robust: bool = False, vague: float = 1.0
    ) -> Pulls:
        """Return the pulls of the data, the faint epochs and the priors, for `descend`.

        An infinite ``sigma`` leaves a measurement out, and a ``robust`` pull is bounded.
        """
        peaks = np.array([epoch.log_odds.max() + 1e-3 for epoch in self.faint])

        def pulls(parameters: np.ndarray) -> np.ndarray:
            tracks = self.tracks(parameters)
            misses, strengths = self.own_misses(tracks, screen, sigma)
            found = misses / sigma
            if robust:
                found = found * np.sqrt(2 / (1 + np.sqrt(1 + found**2 / 4)))
            faint = np.sqrt(2 * (peaks - self.faint_odds(tracks)))
            prior = self.prior_pulls(parameters, vague)
            further = self.further_pulls(parameters, screen, sigma)
            return np.concatenate([found, strengths, further, faint, prior], axis=-1)

        return pulls

    def linear_error(
        self, parameters: np.ndarray, screen: np.ndarray, sigma: np.ndarray, name: str, part: int
    ) -> tuple[float, float]:
        """Return one value of the screen ``part``, with the error that ``sigma`` gives it.

        The model is taken as linear about ``parameters``, and vague priors do not count.
        """
        size = parameters.size
        nudged = parameters + _NUDGE * np.eye(size + 1, size, -1)
        value, *others = self.model.physical(nudged, part)[name]
        slopes = linearised(self.pulls(screen, sigma, vague=0), parameters[None])[1][0]
        slopes = np.hstack([slopes, np.eye(size) / WIDEST_ERROR])
        moves = np.linalg.pinv(slopes) @ (np.array(others) - value) / _NUDGE
        return float(value), float(np.linalg.norm(moves))


def own_track(tracks: list[np.ndarray], screen: np.ndarray) -> np.ndarray:
    """Return, for each measurement, the value on the track of its ``screen``."""
    own = tracks[0][..., : screen.size]
    for index, track in enumerate(tracks[1:], 1):
        own = np.where(screen == index, track[..., : screen.size], own)
    return own


def places_of(data: Measurements, faint: tuple[FaintEpoch, ...]) -> np.ndarray:
    """Return each epoch's telescope. A faint one is too vague to show the Earth's rotation."""
    return np.vstack([data.place, np.zeros((len(faint), 3))])
