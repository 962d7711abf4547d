"""Settings → a simulated archive of psrflux files, and a table of its true curvatures."""

from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically


def run(settings: Settings, truth: Path, ephemeris: Path) -> None:
    """Write the demo's ephemeris, its table of the ``truth``, and the observations beside that."""
    import astropy.units as u

    from thetatheta.io.inputs.ephemeris import read_ephemeris
    from thetatheta.io.products.descriptions import write_described
    from thetatheta.io.readers.psrflux import write_psrflux
    from thetatheta.simulate.demo import EPHEMERIS, SCREEN, SECOND_SCREEN, demo_observation

    with atomically(ephemeris) as partial:
        partial.write_text(EPHEMERIS)
    pulsar = read_ephemeris(ephemeris)
    names, curvatures, frequencies = settings.demo.file_names, [], []
    for index, name in enumerate(names):
        dyn, eta = demo_observation(pulsar, index, len(names), settings.demo.seed)
        with atomically(truth.with_name(name)) as partial:
            write_psrflux(dyn, partial)
        curvatures.append(eta)
        frequencies.append(dyn.centre_frequency)
    columns = {
        "observation": names,
        "frequency": u.Quantity(frequencies),
        "eta": u.Quantity(curvatures),
    }
    screens = SCREEN | {f"second_{name}": value for name, value in SECOND_SCREEN.items()}
    write_described(
        columns, truth, {"simulated": True} | {k: float(v.value) for k, v in screens.items()}
    )
