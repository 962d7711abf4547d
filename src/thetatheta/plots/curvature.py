"""Panels that show how a curvature was found, and how well the model fits."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from thetatheta.core.fit import ONE_DIMENSIONAL, Arc, ArcProfile, CurvatureFit
from thetatheta.core.numbers import plus_minus
from thetatheta.plots import style
from thetatheta.plots.secondary import other_curvature

_ARMS = {-1: ("left arm", "#0072b2"), 1: ("right arm", "#e69f00")}


def draw_curvature(axes: Axes, fit: CurvatureFit, threshold: float) -> None:
    """Draw the search for ridges, and the power along the arcs above it if there is a model."""
    axes.set_title(curvature_title(fit))
    if not (fit.detected and fit.profile):
        draw_search(axes, fit, threshold)
        axes.legend(loc="upper left", frameon=False)
        return
    left, bottom, width, height = axes.get_position().bounds
    axes.set_position((left, bottom + 0.42 * height, width, 0.58 * height))
    draw_profile(axes, fit, fit.profile)
    draw_search(axes.figure.add_axes((left, bottom, width, 0.25 * height)), fit, threshold)


def curvature_title(fit: CurvatureFit) -> str:
    """Return the result as a title, or the reason why there is none."""
    if not fit.detected:
        return style.wrapped(f"No arc: {fit.message}")
    eta = plus_minus(fit.eta.value, fit.eta_err.value)
    title = f"η = {eta} s³ at {fit.frequency.value:.1f} MHz"
    if fit.arcs and fit.arcs[0].eta_kind:
        return f"Curvature of the {fit.arcs[0].eta_kind}\n{title}"
    return title


def draw_profile(axes: Axes, fit: CurvatureFit, profile: ArcProfile) -> None:
    """Draw the power along parabolas on either arm, its model, and a red line at each arc."""
    place = profile.place.value
    power, model = (10 * np.log10(np.maximum(v, 0.1)) for v in (profile.power, profile.model))
    for side, (label, colour) in _ARMS.items():
        arm = side * place > 0
        axes.plot(np.abs(place[arm]), power[arm], color=colour, lw=1, label=label)
        axes.plot(np.abs(place[arm]), model[arm], color=colour, lw=1, ls="--")
    axes.plot([], [], color=style.ink(), lw=1, ls="--", label="model")
    for eta in [fit.eta, *(arc.eta for arc in fit.arcs[1:])]:
        axes.axvline(eta.value**-0.5, color=style.ACCENT, lw=0.8 if eta is fit.eta else 0.4)
    main = fit.arcs[0]
    if (other := other_curvature(main)) is not None:
        axes.axvline(other.value**-0.5, color=style.ACCENT, lw=0.8, ls=(0, (4, 3)))
    about = f"{fit.method}: {', '.join(_shape_in_words(main))}, misfit {main.misfit:.1f}"
    text = axes.text(0.02, 0.98, about, transform=axes.transAxes, va="top", size=8)
    text.set_backgroundcolor(axes.get_facecolor())
    axes.set(xlabel=r"$|f_\mathrm{D}| / \sqrt{\tau}$ (mHz/√µs)", ylabel="Power ÷ noise (dB)")
    axes.set_xlim(0, place[-1])
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.15 * (high - low))
    axes.legend(
        loc="upper right",
        bbox_to_anchor=(1, 0.92),
        frameon=False,
        fontsize=8,
        handlelength=1.4,
        labelspacing=0.2,
    )


def _shape_in_words(arc: Arc) -> list[str]:
    """Return what is known of a screen's kind, axial ratio and tilt."""
    words = [arc.screen_kind]
    if np.isfinite(arc.axial_ratio):
        words.append(
            "1-D" if arc.axial_ratio >= ONE_DIMENSIONAL else f"ratio {arc.axial_ratio:.2g}"
        )
    if np.isfinite(arc.screen_tilt):
        words.append(f"tilt {arc.screen_tilt.value:.0f}°")
    return words


def draw_search(axes: Axes, fit: CurvatureFit, threshold: float | None = None) -> None:
    """Draw how significant a ridge each curvature has, and mark the arcs."""
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.plot(fit.search.eta.value, fit.search.score, color=style.ink(), lw=1, label="ridge search")
    if threshold is not None:
        axes.axhline(threshold, color="0.5", ls=":", label="threshold")
    axes.set(xlabel=style.ETA_LABEL, ylabel="Ridge (σ)")
    axes.set_ylim(0, 1.3 * max(threshold or 1, fit.search.score.max(initial=0)))
    if fit.detected:
        eta, error = fit.eta.value, fit.eta_err.value
        axes.axvspan(eta - error, eta + error, color=style.ACCENT, alpha=0.25, lw=0)
        axes.axvline(eta, color=style.ACCENT, lw=0.8, label=f"result ({fit.method})")
        for index, arc in enumerate(fit.arcs[1:]):
            label = None if index else "further arc"
            axes.axvline(arc.eta.value, color="C0", lw=0.8, ls="--", label=label)
