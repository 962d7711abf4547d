"""Settings → the simulated stand-in for the paper's observation"""

from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically


def run(settings: Settings, data: Path) -> None:
    """Simulate the stand-in, and write it."""
    from thetatheta.io.writers import write_npz
    from thetatheta.paper.standin import standin_observation, standin_screen

    with atomically(data) as file:
        write_npz(standin_observation(standin_screen(), settings.paper.small), file)
