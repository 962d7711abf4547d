"""``thetatheta simulate``"""

import argparse

from thetatheta.commands.common import add_output, print_fields, write_new
from thetatheta.core.errors import InputError

PURPOSE = "Write a simulated observation of known curvature."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, default, meaning in [
        ("--eta", 0.02, "the curvature in s³"),
        ("--frequency", 1400.0, "the band's centre in MHz"),
        ("--noise", 0.2, "the noise's rms over the mean flux"),
        ("--seed", 0, "of the screen and the noise"),
    ]:
        parser.add_argument(
            flag, type=type(default), default=default, help=f"{meaning} (default: {default:g})"
        )
    parser.add_argument("--arclets", action="store_true", help="strong scattering, not weak")
    add_output(parser)


def main(args: argparse.Namespace) -> int:
    """Simulate one observation, and write it."""
    import astropy.units as u
    import numpy as np

    from thetatheta.simulate.example import example_observation

    if not (0 < args.eta < np.inf and 0 < args.frequency < np.inf):
        raise InputError("--eta and --frequency must be positive numbers.")
    if not (0 <= args.noise < np.inf and args.seed >= 0):
        raise InputError("--noise and --seed must be zero or positive numbers.")
    dyn = example_observation(
        args.eta * u.s**3, args.frequency * u.MHz, args.noise, args.arclets, args.seed
    )
    write_new(dyn, args.output, args.format)
    print_fields(file=f"{args.output} (simulated)", η=f"{args.eta:g} s³ at {args.frequency:g} MHz")
    return 0
