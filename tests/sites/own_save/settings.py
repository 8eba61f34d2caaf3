"""A user model whose save() validates, normalises and derives.

It has a generated field and a text primary key.
"""

from ..base import *  # noqa: F403
from ..base import INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "tests.sites.own_save"]
AUTH_USER_MODEL = "own_save.User"
SCIM_PROVISIONING = {"USER_ATTRIBUTES": {"title": "desk.title"}}
