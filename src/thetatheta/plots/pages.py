"""HTML pages that open from disk with no network."""

from typing import Any

import jinja2


def render(template: str, **values: Any) -> str:
    """Fill a template, escaping every value, so that users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("thetatheta.plots"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)
