"""This app's system checks. Each id is stable, and listed in docs/settings.md."""

from typing import Any

from django.core import checks

from . import accounts, configuration, database, logins, routes


@checks.register("scim_provisioning")
def check_configuration(app_configs: Any, **kwargs: Any) -> list[checks.CheckMessage]:
    """Run this app's system checks in stages, and return their messages.

    Stop after a stage that finds an error, because each stage relies on the earlier ones.
    """
    stages = [
        [configuration.check_setting_keys],
        [
            configuration.check_adapter,
            configuration.check_extensions,
            configuration.check_roles,
            configuration.check_subscribers,
            configuration.check_alerts,
        ],
        [
            configuration.check_mapping,
            configuration.check_resources,
            accounts.check_user_model,
            accounts.check_groups,
            database.check_one_database,
            configuration.check_static_token,
            logins.check_backends,
            logins.check_refresh_tokens,
        ],
        [
            logins.check_session_engine,
            logins.check_stateless_tokens,
            accounts.check_required_fields,
            accounts.check_fixed_login,
        ],
        [routes.check_mounted, routes.check_shadowed],
    ]
    messages: list[checks.CheckMessage] = []
    for stage in stages:
        messages += [message for check in stage for message in check()]
        if any(message.is_serious() for message in messages):
            break
    return messages
