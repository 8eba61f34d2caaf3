"""Note the groups of the users who are locked already, so that they gain no other."""

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def note_groups(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    users, memberships, ancestors, ceilings = (
        apps.get_model("scim_provisioning", name).objects.using(schema_editor.connection.alias)
        for name in ("ProvisionedUser", "Membership", "GroupAncestor", "LockedAccess")
    )
    for key, provider, live in users.exclude(locked_at=None).values_list("pk", "provider_id", "live"):
        own = memberships.filter(user_id=key, live=True, disabled=False, group__live=True)
        direct = list(own.values_list("group_id", flat=True)) if live else []
        above = ancestors.filter(provider_id=provider, group_id__in=direct)
        groups = sorted({*direct, *above.values_list("ancestor_id", flat=True)})
        ceilings.update_or_create(user_id=key, defaults={"groups": groups})


class Migration(migrations.Migration):
    dependencies = [("scim_provisioning", "0007_last_word")]

    operations = [migrations.RunPython(note_groups, migrations.RunPython.noop)]
