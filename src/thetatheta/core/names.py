"""Pulsars' names."""

import re

PULSAR_NAME = re.compile(
    r"(?<![A-Za-z0-9])[JB](\d\d)(\d\d)([+-]\d\d)(?:\d\d)?[A-Za-z]{0,2}(?![A-Za-z0-9])"
)


def canonical_name(source: str) -> str:
    """Return one spelling for "PSR J0437−4715", "psr_j0437-4715" and the like."""
    name = re.sub(r"^PSR[ _]?(?=[JB]?\d)", "", source.strip().replace("−", "-"), flags=re.I)
    return name[0].upper() + name[1:] if re.match(r"[jb]\d{4}[+-]", name) else name


def name_in(text: str) -> str | None:
    """Return the last J or B name in a path."""
    names = [match[0] for match in PULSAR_NAME.finditer(re.sub(r"PSR(?=[JB])", " ", text))]
    return names[-1] if names else None
