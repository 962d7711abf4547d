"""Settings → a simulated archive of psrflux files, and a table of its true curvatures."""

from pathlib import Path

import astropy.units as u

from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.io.products.tables import write_table
from thetatheta.io.readers.psrflux import write_psrflux
from thetatheta.pipeline.planning import demo_names
from thetatheta.simulate.demo import EPHEMERIS, SCREEN, demo_observation


def run(settings: Settings, output: Path, ephemeris: Path) -> None:
    """``output`` is the table; the observations go beside it."""
    with atomically(ephemeris) as partial:
        partial.write_text(EPHEMERIS)
    pulsar = read_ephemeris(ephemeris)
    names, curvatures, frequencies = demo_names(settings), [], []
    for index, name in enumerate(names):
        dyn, eta = demo_observation(pulsar, index, len(names), settings.demo.seed)
        with atomically(output.with_name(name)) as partial:
            write_psrflux(dyn, partial)
        curvatures.append(eta)
        frequencies.append(dyn.centre_frequency)
    columns = {
        "observation": names,
        "frequency": u.Quantity(frequencies),
        "eta": u.Quantity(curvatures),
    }
    write_table(
        columns, output, {"simulated": True} | {k: float(v.value) for k, v in SCREEN.items()}
    )
