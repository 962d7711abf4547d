"""What to cite for the methods that a run has used."""

from typing import Any

from thetatheta.core.settings import Settings
from thetatheta.io.products.records import Record


def citations(
    rows: list[dict[str, Any]], sources: list[Record], settings: Settings
) -> list[tuple[str, str]]:
    """Return each paper and what it is for, given the table's ``rows`` and the ``sources``."""
    fits = [source["screen"] for source in sources if "screen" in source]
    has_fields = settings.wavefield or any(
        row["method"] == "coherent" or row["scattering_delay_method"] == "wavefield" for row in rows
    )
    # With `auto`, the likelihood decides whether there is an arc even where it does not give η.
    has_likelihood = any(row["method"] == "likelihood" or row["eta_likelihood"] > 0 for row in rows)
    papers = [
        (True, "Sprenger et al. (2021, MNRAS 500, 1114)", "NuT and the θ-θ diagram"),
        (
            has_likelihood,
            "Sykulski et al. (2019, Biometrika 106, 251)",
            "the debiased Whittle likelihood, by which arcs are fitted",
        ),
        (
            has_fields,
            "Baker et al. (2022, MNRAS 510, 4573)",
            "the complex θ-θ matrix, from which the coherent fit and the wavefield start",
        ),
        (
            any(fit.get("data") == "scintles" or "scintles" in fit for fit in fits),
            "Cordes & Rickett (1998, ApJ 507, 846)",
            "velocities from the scintles' sizes",
        ),
        (
            any(source.get("nights") for source in sources),
            "Brisken et al. (2010, ApJ 708, 232)",
            "the phases of cross-spectra between telescopes",
        ),
    ]
    return [(paper, purpose) for is_used, paper, purpose in papers if is_used]
