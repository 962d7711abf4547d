"""HTML pages that open from disk with no network."""

from functools import cache
from typing import Any

import jinja2


def render(template: str, **values: Any) -> str:
    """Fill a template, escaping every value, so that users' text stays text."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    """Return the one environment, which compiles each template once in a process."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader("thetatheta.plots"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
