"""One observation's page, which shows why its fit chose as it did."""

from base64 import b64encode
from collections.abc import Collection

from thetatheta.core.budget import CAUSES, RANDOM_CAUSES, budget_of
from thetatheta.core.display import one_line
from thetatheta.core.explanation import imposed_in_words
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.result import in_words
from thetatheta.io.products.records import Record
from thetatheta.plots.pages import render


def fit_page(
    name: str,
    record: Record,
    fit: CurvatureFit | None,
    files: Collection[str],
    residuals: bytes | None,
) -> str:
    """Return the page as HTML. With no ``fit``, the observation failed.

    ``files`` lie beside the page. If the figure of the ``residuals`` does not, it is given as PNG.
    """
    return render(
        "fit.html",
        name=name,
        failure=one_line(record.get("failure", "")),
        simulated=record.get("simulated", False),
        fit=fit,
        imposed=imposed_in_words(fit.imposed, fit.imposed_delta_chi2) if fit else "",
        budget=_budget_rows(fit) if fit else [],
        files=sorted(files),
        embedded=residuals and f"data:image/png;base64,{b64encode(residuals).decode()}",
        in_words=in_words,
    )


def _budget_rows(fit: CurvatureFit) -> list[tuple[str, str, str, float]]:
    """Return each term's name, whether it is random, its cause in words, and its share of η."""
    return [
        (term, "random" if term in RANDOM_CAUSES else "shared", CAUSES[term], error)
        for term, error in budget_of(fit).items()
    ]
