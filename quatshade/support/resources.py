"""Finds the templates folder, and renders its templates with Jinja."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2


def shipped(path: str) -> Path:
    """Find a file or folder that a wheel carries inside the package, and a clone has at its top."""
    package = Path(__file__).parents[1]
    return package / path if (package / path).exists() else package.parent / path


TEMPLATES = shipped("templates")

JINJA_SETTINGS: dict[str, Any] = {
    "undefined": jinja2.StrictUndefined,
    "trim_blocks": True,
    "lstrip_blocks": True,
    "keep_trailing_newline": True,
    "optimized": False,  # a template is rendered only a few times, so optimising it takes longer than it saves
}


@cache
def environment() -> jinja2.Environment:
    """Return the shared Jinja environment. An undefined name is an error, and only HTML templates are escaped."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=jinja2.select_autoescape(["html.j2"], default_for_string=False),
        **JINJA_SETTINGS,
    )


def render(template: str, /, **values: Any) -> str:
    """Render the template at this path inside the templates folder."""
    return environment().get_template(template).render(**values)
