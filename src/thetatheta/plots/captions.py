"""What each of a source's figures shows."""

import re

_OF_FIT = (
    "Each measurement as a scaled velocity, with the fitted curve of each screen. Below are the "
    "residuals against the date and against the year or the orbit, which should show no pattern."
)
_CAPTIONS = {
    "series": (
        "Each arc's curvature as a scaled velocity, which is the same at every frequency. If there "
        "are several bands, they are compared too: each point is a band with its random error, and "
        "a group is the bands that were observed together."
    ),
    "fit": _OF_FIT,
    "profiles": (
        "Each epoch's search for ridges, as a column. The fitted velocities should follow the dark "
        "places, and a dark track without any is a screen that the fit lacks."
    ),
    "stack": (
        "Each epoch's power along parabolas, stretched so that the fitted velocity lies at 1. A "
        "screen's own arc then adds up, while those of other screens are smeared."
    ),
    "screens": "Where each screen lies between the pulsar and the Earth.",
    "delays": "Each observation's mean scattering delay, scaled to one frequency.",
    "scaling": "How simultaneous bands differ, with the power laws that were fitted to them.",
}


def caption_of(file: str, places_a_screen: bool) -> str:
    """Return the caption of a figure in a source's folder."""
    name = file.removesuffix(".png")
    if number := re.fullmatch(r"posterior(\d*)", name):
        return (
            f"The values that the data allow for screen {number[1] or 1}: each parameter alone on "
            "the diagonal, and each pair below it. Separate islands are separate solutions."
        )
    if re.fullmatch(r"night\d+", name):
        return (
            "How much later the pattern reaches the second telescope of each pair, and the phase "
            "of each cross-spectrum. A lag makes that grow steadily along the arc. Grey is noise."
        )
    # Once a screen is placed, its fit takes the place of the plain series.
    return _OF_FIT if name == "series" and places_a_screen else _CAPTIONS[name]
