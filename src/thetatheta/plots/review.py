"""What makes an observation's result worth a second look."""

from collections.abc import Collection

from thetatheta.core.fit import CREST, FURTHER_ARC, UNSURE
from thetatheta.io.products.records import Record

# Residuals of twice the expected rms.
_POOR_FIT = 4.0
# Within this factor of the threshold, another draw of the noise could have decided otherwise.
_MARGINAL = 1.4
# In σ. The parts of an observation should not differ by more.
_INCONSISTENT = 3.0


def warnings_and_remarks(message: str) -> tuple[str, str]:
    """Split the message of a curvature into what casts doubt on it, and what merely informs."""
    notes = list(filter(None, message.split("; ")))
    remarks = [note for note in notes if note.startswith((CREST, FURTHER_ARC))]
    return "; ".join(note for note in notes if note not in remarks), "; ".join(remarks)


def doubts(row: Record, outliers: Collection[str], threshold: float) -> list[str]:
    """Return the reasons to doubt a row of the table."""
    if row["status"] == "failed":
        return []
    if row["status"] == "no_arc":
        return ["nearly an arc"] if row["significance"] > threshold / _MARGINAL else []
    reasons = {
        "outlier in its series": row["observation"] in outliers,
        "flagged": bool(warnings_and_remarks(row["message"])[0]),
        "its parts disagree": row["consistency"] > _INCONSISTENT,
        # The misfit is the likelihood's, and says nothing against another estimator's result.
        "poor fit": row["method"] == "likelihood" and row["misfit"] > _POOR_FIT,
        "large error": row["eta_err"] > UNSURE * row["eta"],
        "barely significant": row["significance"] < threshold * _MARGINAL,
    }
    return [reason for reason, holds in reasons.items() if holds]


def urgency(row: Record) -> float:
    """Return a number by which the gallery sorts, with the highest first.

    A doubtful curvature could be published, so it comes before a missed or a failed one.
    """
    if row["status"] == "ok" and row["doubts"]:
        return 2 + len(row["doubts"]) + 1 / (2 + max(row["significance"], 0))
    return 2 if row["doubts"] else {"failed": 1, "ok": 0.5}.get(row["status"], 0)
