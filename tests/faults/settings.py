"""The example site, but with SQLite as `startproject` leaves it: no WAL, and deferred transactions.

ISOLATION_OPTION and ISOLATION_DEFAULT name an isolation level, for `DATABASES` or for the session's default.
"""

import os

from example_project.settings import *  # noqa: F403
from example_project.settings import DATABASES
from tests.isolation import options_for

if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["OPTIONS"] = {}
else:
    DATABASES["default"].setdefault("OPTIONS", {}).update(
        options_for(option=os.environ.get("ISOLATION_OPTION"), default=os.environ.get("ISOLATION_DEFAULT"))
    )
# A worker that was idle after one test dropped its connection would otherwise fail a request of the next.
DATABASES["default"]["CONN_HEALTH_CHECKS"] = True
