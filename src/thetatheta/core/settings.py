"""Every setting's default. The configuration's sections and keys mirror these classes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from thetatheta.core.display import counted
from thetatheta.core.errors import InputError
from thetatheta.core.pixels import ALL_PIXELS, ARMS, Pixels

Switch = bool | Literal["auto"]
Ranges = Sequence[Sequence[float]]

SPECTRUM_METHODS = ("nut", "fft", "wavelength")
SCREEN_MODELS = ("1d", "isotropic", "anisotropic")
MODEL_CHOICES = ("auto", *SCREEN_MODELS)
PRIOR_UNITS = {
    "inclination": "deg",
    "ascending_node": "deg",
    "distance": "pc",
    "screen_angle": "deg",
    "screen_velocity": "km/s",
}
EXPORT_FORMATS = ("psrflux", "fits", "npz")
VECTOR_FORMATS = ("pdf", "svg")
WINDOWS = ("tukey", "hann", "blackman")
ESTIMATOR_NAMES = ("arc", "slope", "coherent", "likelihood")
CURVATURE_METHODS = ("auto", *ESTIMATOR_NAMES)
# The optional arrays or attributes of a file of named arrays.
ABOUT_OBSERVATION = ("mjd", "source", "simulated", "telescope", "telescope_xyz")
# The likelihood's coarse pixels seldom separate more arcs than this.
MOST_SCREENS = 4


@dataclass(frozen=True)
class Reading:
    """The ``read`` settings: what a file's arrays, units and axes are, if it does not say."""

    flux: str = "flux"
    time: str = "time"
    frequency: str = "frequency"
    time_unit: str | None = None
    frequency_unit: str | None = None
    axes: str | None = None
    time_step: float | None = None
    first_frequency: float | None = None
    channel_width: float | None = None
    max_samples: float = 4e9

    @property
    def array_names(self) -> tuple[str, ...]:
        """The names of all the arrays that are read from a file of named arrays."""
        return self.flux, self.time, self.frequency, *ABOUT_OBSERVATION


@dataclass(frozen=True)
class Preparing:
    """The ``prepare`` settings: how to crop, split and average. Limits are in s and MHz."""

    time_min: float | None = None
    time_max: float | None = None
    frequency_min: float | None = None
    frequency_max: float | None = None
    average_time: int = 1
    average_frequency: int = 1
    subbands: int = 1


@dataclass(frozen=True)
class Limits:
    """The ``limits`` settings: how much of an observation a stage may hold."""

    memory_mb: int = 3000

    @property
    def samples(self) -> int:
        """The most samples to hold at once: a stage needs about four float32 copies of them."""
        return self.memory_mb * 10**6 // 16


@dataclass(frozen=True)
class Cleaning:
    """The ``clean`` settings, which are the keywords of `thetatheta.clean`."""

    trim: bool = True
    flag_sigma: float | None = 8.0
    bandpass: Switch = "auto"
    gain: Switch = "auto"
    fill: bool = True
    mask_frequencies: Ranges = field(default_factory=list)
    mask_times: Ranges = field(default_factory=list)


@dataclass(frozen=True)
class Secondary:
    """The ``secondary`` settings: the transform and its taper."""

    method: str = "nut"
    window: str | None = "tukey"


@dataclass(frozen=True)
class Curvature:
    """The ``curvature`` settings: all that the user asks of the fit. The defaults ask nothing.

    Curvatures are in s³, the tilt in degrees, delays in µs and Doppler rates in mHz.
    """

    method: str = "auto"
    eta_min: float | None = None
    eta_max: float | None = None
    min_significance: float = 5.0
    slope_threshold: float = 3.0
    slope_doppler_max: float | None = None
    slope_ratio_max: float | None = None
    slope_fourier_share: float | None = None
    coherent_chunks: int | None = 32
    screen: str = "auto"
    tilt: float | None = None
    arcs: int | None = None
    delay_min: float | None = None
    delay_max: float | None = None
    doppler_min: float | None = None
    arm: str = "both"

    def __post_init__(self) -> None:
        if self.eta_max is not None and not (self.eta_min or 0) < self.eta_max:
            raise InputError("eta_max must be positive and greater than eta_min.")
        self._check_model()
        self._check_pixels()

    def allows(self, eta: float) -> bool:
        return (self.eta_min or 0) <= eta <= (self.eta_max or float("inf"))

    @property
    def imposes_model(self) -> bool:
        """Whether it rules out some models, and does not only choose the pixels or the arc."""
        return self.screen != "auto" or self.tilt is not None or self.arcs is not None

    @property
    def pixels(self) -> Pixels:
        delay_max = ALL_PIXELS.delay_max if self.delay_max is None else self.delay_max
        return Pixels(self.delay_min or 0, delay_max, self.doppler_min or 0, self.arm)

    @property
    def imposed(self) -> str:
        """What is asked of the fit, in words."""
        parts = []
        if self.screen != "auto":
            parts.append(f"{self.screen.replace('1d', '1-D')} screens")
        if self.arcs is not None:
            parts.append(counted(self.arcs, "arc"))
        if self.arm != "both":
            parts.append(f"the {self.arm} arm")
        for words, value in {
            "a tilt of {:g}°": self.tilt,
            "η ≥ {:g} s³": self.eta_min,
            "η ≤ {:g} s³": self.eta_max,
            "τ ≥ {:g} µs": self.delay_min,
            "τ ≤ {:g} µs": self.delay_max,
            "|f_D| ≥ {:g} mHz": self.doppler_min,
        }.items():
            if value is not None:
                parts.append(words.format(value))
        return ", ".join(parts)

    def _check_model(self) -> None:
        if self.screen not in MODEL_CHOICES:
            raise InputError(f"unknown screen {self.screen!r}; choose from {MODEL_CHOICES}.")
        if self.tilt is not None and not 0 <= self.tilt < 90:
            raise InputError(
                f"tilt must be from 0 to below 90°, not {self.tilt:g}°. It is the smaller angle "
                "between the screen's axis and the velocity."
            )
        if self.tilt is not None and self.screen == "isotropic":
            raise InputError("an isotropic screen has no axis, and so no tilt.")
        if self.arcs is not None and not 1 <= self.arcs <= MOST_SCREENS:
            raise InputError(
                f"arcs must be from 1 to {MOST_SCREENS}, not {self.arcs}. "
                "Leave it unset to list any number of thin arcs."
            )
        if self.method == "arc" and self.imposes_model:
            raise InputError("the method 'arc' fits no model, so it takes no screen, tilt or arcs.")
        if self.method in ("slope", "coherent") and self.screen not in ("auto", "1d"):
            raise InputError(f"the method {self.method!r} assumes a 1-D screen.")

    def _check_pixels(self) -> None:
        if self.arm not in ARMS:
            raise InputError(f"unknown arm {self.arm!r}; choose from {ARMS}.")
        pixels = self.pixels
        for name in ("delay_min", "doppler_min"):
            if not 0 <= getattr(pixels, name) < float("inf"):
                raise InputError(f"{name} must be finite, and not negative.")
        if not pixels.delay_min < pixels.delay_max:
            raise InputError("delay_max must be positive and greater than delay_min.")
        if self.method in ("slope", "coherent") and not pixels.are_all:
            raise InputError(
                f"the method {self.method!r} cannot leave out an arm, delays or Doppler rates."
            )


@dataclass(frozen=True)
class Diagram:
    """The ``diagram`` settings: the θ-θ diagram's extent in mHz, its size, and its η in s³."""

    theta_max: float | None = None
    pixels: int | None = None
    eta: float | None = None


@dataclass(frozen=True)
class Figures:
    """The ``figures`` settings. PNG is written in any case, because the report shows it."""

    formats: Sequence[str] = field(default_factory=lambda: ["png"])


@dataclass(frozen=True)
class ScreenSettings:
    """The ``screen`` settings: the fits to one θ-θ diagram."""

    diagonal: float = 0.06
    corner: float = 1.5
    noise_weights: bool = False
    find_lines: bool = False
    line_significance: float = 7.0
    lines_folder: str | None = None
    effective_velocity: float | None = None
    beta: float = 0.0


@dataclass(frozen=True)
class Epochs:
    """The ``epochs`` settings: the fit of screens to many observations."""

    model: str = "auto"
    frequency: float = 1400.0
    distance: float | None = None
    distance_err: float = 0.0
    outlier_sigma: float | None = 5.0
    priors: Mapping[str, Sequence[float]] = field(default_factory=dict)
    mjd_min: float | None = None
    mjd_max: float | None = None
    barycentric: bool | None = None

    def __post_init__(self) -> None:
        if not self.dates[0] <= self.dates[1]:
            raise InputError("epochs.mjd_max must not be before epochs.mjd_min.")
        if "distance" in self.priors and self.distance is not None:
            raise InputError("give the distance as epochs.distance or as a prior, and not both.")

    @property
    def dates(self) -> tuple[float, float]:
        """The first and the last MJD to fit, which are infinite where there is no limit."""
        return self.mjd_min or -float("inf"), self.mjd_max or float("inf")

    @property
    def pulsar_distance(self) -> Sequence[Any]:
        """Its value and error in pc, wherever they were given. The value may be None."""
        return self.priors.get("distance", (self.distance, self.distance_err))


@dataclass(frozen=True)
class Paper:
    """The ``paper`` settings, which are the flags of ``thetatheta paper``."""

    data: str | None = None
    lines: str | None = None
    small: bool = False


@dataclass(frozen=True)
class Demo:
    """The ``demo`` settings: the size and seed of the simulated archive."""

    observations: int = 16
    seed: int = 1

    @property
    def file_names(self) -> list[str]:
        return [f"epoch{index:03d}.dynspec" for index in range(self.observations)]


@dataclass(frozen=True)
class Settings:
    """The whole configuration, which config/README.md describes."""

    inputs: list[str] = field(default_factory=list)
    samples: str | None = None
    par: list[str] = field(default_factory=list)
    out: str = "results"
    strict: bool = False
    wavefield: bool = False
    join: list[str] = field(default_factory=list)
    scheduler: str | None = None
    read: Reading = Reading()
    prepare: Preparing = Preparing()
    limits: Limits = Limits()
    clean: Cleaning = Cleaning()
    secondary: Secondary = Secondary()
    curvature: Curvature = Curvature()
    diagram: Diagram = Diagram()
    screen: ScreenSettings = ScreenSettings()
    epochs: Epochs = Epochs()
    paper: Paper = Paper()
    demo: Demo = Demo()
    storage: str = "full"
    figures: Figures = Figures()
    simulate: bool = False
