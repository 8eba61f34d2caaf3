"""A user model whose primary key is an object, which only its field can give a database form."""

from ..base import *  # noqa: F403
from ..base import INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "tests.sites.object_key"]
AUTH_USER_MODEL = "object_key.User"
