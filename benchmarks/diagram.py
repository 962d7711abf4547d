"""Time a 1000 × 1000 θ-θ diagram and its fit at the paper's size, beside NuT."""

import astropy.units as u
import numpy as np
from nut import best_time

import thetatheta as tt
from thetatheta.simulate import b0834


def main():
    dyn = b0834.standin_observation(b0834.standin_screen())
    nut, spec = best_time(lambda: tt.secondary_spectrum(dyn, window="tukey"), 2)
    mapping, diagram = best_time(
        lambda: tt.theta_theta(spec, b0834.ETA, theta_max=50 * u.mHz, pixels=1000), 3
    )
    fitting, image = best_time(lambda: tt.fit_amplitudes(diagram), 3)
    assert np.isfinite(image.amplitude).all()
    for name, seconds in {"NuT": nut, "θ-θ diagram": mapping, "amplitude fit": fitting}.items():
        print(f"{name:16}{seconds:6.2f} s{seconds / nut:7.2f} × NuT")


if __name__ == "__main__":
    main()
