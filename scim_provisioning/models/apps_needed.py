"""Raise a clear error on import if the site lacks Django's auth or contenttypes app.

This cannot be a system check: the import of Django's `Group` fails first, with an error about app labels.
"""

from django.apps import apps
from django.core.exceptions import ImproperlyConfigured


def require_apps(*names: str) -> None:
    """Raise ImproperlyConfigured, with advice, unless all of these apps are installed."""
    if not (missing := [name for name in names if not apps.is_installed(name)]):
        return
    lines = [
        f"scim_provisioning needs {' and '.join(missing)}, also on a site with its own user model. "
        "Add to INSTALLED_APPS:",
        *(f'    "{name}",' for name in missing),
    ]
    for name in missing:
        if rival := apps.app_configs.get(name.rpartition(".")[2]):
            lines.append(
                f"Your app {rival.name} has the label {rival.label!r}, which {name} must have. "
                "First give your app another label, in its AppConfig and its migrations."
            )
    raise ImproperlyConfigured("\n".join(lines))


require_apps("django.contrib.auth", "django.contrib.contenttypes")
