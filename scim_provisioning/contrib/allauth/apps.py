from django.apps import AppConfig
from django.db.models.signals import pre_save
from django.utils.translation import gettext_lazy as _


class AllauthConfig(AppConfig):
    name = "scim_provisioning.contrib.allauth"
    label = "scim_allauth"
    verbose_name = _("Provisioning: sign-on")
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from allauth.account.models import EmailAddress
        from allauth.account.signals import authentication_step_completed

        from ...access import hooks
        from . import account_rules, addresses, checks, lifecycle  # noqa: F401

        hooks.account_claimed.connect(lifecycle.secure_unverified_sign_up)
        hooks.account_synced.connect(lifecycle.sync_with_user)
        hooks.account_given_back.connect(lifecycle.restore_local_account)
        hooks.account_vacated.connect(lifecycle.delete_addresses_and_social_accounts)
        hooks.user_erasing.connect(lifecycle.delete_pending_id)
        hooks.provider_changed.connect(lifecycle.recheck_address_trust)
        hooks.switch_obstacles.append(lifecycle.switch_obstacle)
        hooks.address_books.append(addresses.VerifiedAddresses())
        hooks.fault_finders.append(lifecycle.find_faults)
        authentication_step_completed.connect(account_rules.remember_login_method)
        pre_save.connect(account_rules.refuse_primary_change, EmailAddress)
