from django.apps import AppConfig, apps
from django.contrib.auth import get_user_model
from django.db.backends.signals import connection_created
from django.db.models.signals import post_save, pre_delete
from django.utils.translation import gettext_lazy as _


class ScimProvisioningConfig(AppConfig):
    name = "scim_provisioning"
    verbose_name = _("Provisioning")
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import checks  # noqa: F401
        from .access import sessions, site_saves
        from .db.routing import add_router
        from .query.expressions import add_sqlite_functions

        add_router()
        connection_created.connect(add_sqlite_functions)
        account = get_user_model()._meta.concrete_model or get_user_model()
        for model in apps.get_models():
            if issubclass(model, account):  # A proxy or a child sends the signal under its own name.
                post_save.connect(site_saves.account_saved, model)
                pre_delete.connect(site_saves.account_deleting, model)
        sessions.connect_receivers()
