"""From a difference in χ² to the odds of two explanations."""

from scipy.special import expit

# Exact models would have the odds exp(−Δχ²/2). Ours are all a little wrong, so a lead counts for
# only a quarter. In random simulations, that is what makes the errors cover.
_TEMPER = 4.0


def probability(lead: float) -> float:
    """Return the probability of an explanation that leads its one rival by this much in χ²."""
    return float(expit(lead / (2 * _TEMPER)))


def odds(lead: float) -> float:
    """Return the odds that go with that `probability`."""
    return probability(lead) / probability(-lead)


def probability_of_arc(significance: float, threshold: float) -> float:
    """Return the probability of an arc against none. It is a half at the ``threshold``."""
    return probability(significance**2 - threshold**2)
