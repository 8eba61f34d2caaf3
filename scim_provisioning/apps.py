"""The app's configuration, which connects its signal receivers and database router at start-up."""

import logging

from django.apps import AppConfig, apps
from django.contrib.auth import get_user_model, user_logged_in
from django.db.backends.signals import connection_created
from django.db.models.signals import post_init, post_save, pre_delete, pre_save
from django.utils.translation import gettext_lazy as _


class ScimProvisioningConfig(AppConfig):
    name = "scim_provisioning"
    verbose_name = _("Provisioning")
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import checks  # noqa: F401
        from .access import sessions, site_saves, stale_saves
        from .concealment.errors import conceal_record
        from .db.routing import add_router
        from .operations import fixtures, regained_access
        from .query.expressions import add_sqlite_functions

        add_router()
        logging.getLogger("scim_provisioning").addFilter(conceal_record)
        connection_created.connect(add_sqlite_functions)
        account = get_user_model()._meta.concrete_model or get_user_model()
        for model in apps.get_models():
            if issubclass(model, account):  # A proxy or child model sends signals as its own sender.
                post_init.connect(stale_saves.remember_loaded_values, model)
                pre_save.connect(regained_access.before_save, model)
                post_save.connect(regained_access.after_save, model)
                post_save.connect(fixtures.account_loaded, model)
                post_save.connect(stale_saves.remember_loaded_values, model)
                post_save.connect(site_saves.account_saved, model)
                pre_delete.connect(site_saves.account_deleting, model)
        user_logged_in.connect(regained_access.refuse_login)
        sessions.connect_receivers()
