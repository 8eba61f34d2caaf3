"""The versions of allauth that this app is tested with. The extra in pyproject.toml has the same bounds."""

import re

import allauth

LOWEST, FIRST_UNTESTED = (65, 14), (65, 24)
REQUIREMENT = "django-allauth>={}.{},<{}.{}".format(*LOWEST, *FIRST_UNTESTED)


def version_fault() -> str | None:
    """Return a warning sentence if the installed allauth is outside the tested versions, or None."""
    installed = tuple(map(int, re.findall(r"\d+", allauth.__version__)[:2]))
    if LOWEST <= installed < FIRST_UNTESTED:
        return None
    return f"{__package__} is not tested with django-allauth {allauth.__version__}."
