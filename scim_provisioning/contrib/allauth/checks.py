"""The system checks of the allauth app."""

from django.conf import settings
from django.core import checks
from django.db import router
from django.utils.module_loading import import_string

from ...db.database import database
from .account_rules import AccountAdapterMixin
from .addresses import rows
from .models import Pairing
from .social_accounts import has_social_apps
from .social_rules import SocialAccountAdapterMixin
from .versions import REQUIREMENT, version_fault


@checks.register("scim_provisioning")
def check_account_adapter(**kwargs: object) -> list[checks.CheckMessage]:
    return _check_adapter("ACCOUNT_ADAPTER", AccountAdapterMixin, "scim_allauth.E001")


@checks.register("scim_provisioning")
def check_social_adapter(**kwargs: object) -> list[checks.CheckMessage]:
    if not has_social_apps():
        return []
    return _check_adapter("SOCIALACCOUNT_ADAPTER", SocialAccountAdapterMixin, "scim_allauth.E002")


@checks.register("scim_provisioning")
def check_database(**kwargs: object) -> list[checks.CheckMessage]:
    """Check that allauth's tables and this app's are in the same database as the accounts."""
    if {router.db_for_write(model) for model in (rows().model, Pairing)} == {database()}:
        return []
    message = "allauth's tables are in a different database from the accounts, so writes cannot be atomic."
    hint = "Route the apps account, socialaccount and scim_allauth to the database of scim_provisioning."
    return [checks.Error(message, hint=hint, id="scim_allauth.E003")]


@checks.register("scim_provisioning")
def check_version(**kwargs: object) -> list[checks.CheckMessage]:
    """Warn if the installed version of allauth is one that this app is not tested with."""
    if (fault := version_fault()) is None:
        return []
    message = f"{fault} The app relies on undocumented parts of allauth, which any release may change."
    hint = f'Install "{REQUIREMENT}", or a later release of django-scim-provisioning.'
    return [checks.Warning(message, hint=hint, id="scim_allauth.W001")]


def _check_adapter(setting: str, mixin: type, check_id: str) -> list[checks.CheckMessage]:
    """Return a system check error unless the allauth adapter named by `setting` inherits from `mixin`.

    The mixin must come before allauth's own classes among the adapter's bases.
    """
    try:
        bases = import_string(getattr(settings, setting, "")).__mro__
    except ImportError:
        bases = ()
    # allauth's methods never call `super()`, so a mixin that comes after them does nothing.
    first = next((base for base in bases if base is mixin or base.__module__.startswith("allauth.")), None)
    if first is mixin:
        return []
    path = f"{__package__}.adapters.{mixin.__name__}"
    hint = f'Set it to "{path.removesuffix("Mixin")}", or make {path} the first base of your own adapter.'
    message = f"{setting} lets managed accounts bypass their identity provider's single sign-on."
    return [checks.Error(message, hint=hint, id=check_id)]
