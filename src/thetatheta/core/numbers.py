"""Numbers as people read them."""

import math


def plus_minus(value: float, error: float) -> str:
    """Return "value ± error", both to the error's second significant digit."""
    if not 0 < error < math.inf:
        return f"{value:.5g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
