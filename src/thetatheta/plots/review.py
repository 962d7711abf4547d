"""What makes an observation's result worth a second look."""

from collections.abc import Collection

from thetatheta.core.fit import UNSURE
from thetatheta.io.products.records import Record

# Residuals of twice the expected rms.
_POOR_FIT = 4.0
# Within this factor of the threshold, another draw of the noise could have decided otherwise.
_MARGINAL = 1.4
# The crest differs from η by nature, and that is no doubt.
_USUAL = "the crest, which the literature quotes"


def doubts(row: Record, outliers: Collection[str], threshold: float) -> list[str]:
    """Return the reasons to doubt a row of the table."""
    if row["status"] == "failed":
        return []
    if row["status"] == "no_arc":
        return ["nearly an arc"] * (row["significance"] > threshold / _MARGINAL)
    reasons = {
        "outlier in its series": row["observation"] in outliers,
        "flagged": any(note and not note.startswith(_USUAL) for note in row["message"].split("; ")),
        "poor fit": row["misfit"] > _POOR_FIT,
        "large error": row["eta_err"] > UNSURE * row["eta"],
        "barely significant": row["significance"] < threshold * _MARGINAL,
    }
    return [reason for reason, holds in reasons.items() if holds]


def urgency(row: Record) -> float:
    """A doubtful curvature could be published, so it comes before a missed or a failed one."""
    if row["status"] == "ok" and row["doubts"]:
        return 2 + len(row["doubts"]) + 1 / (2 + max(row["significance"], 0))
    return 2 if row["doubts"] else {"failed": 1, "ok": 0.5}.get(row["status"], 0)
