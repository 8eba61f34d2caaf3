"""Mark the providers whose option `ids` the activity log shows to have changed, so that former ids work."""

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def derive(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    events, providers, users = (
        apps.get_model("scim_provisioning", name).objects.using(schema_editor.connection.alias)
        for name in ("Event", "IdentityProvider", "ProvisionedUser")
    )
    updates = events.filter(resource_type="Provider", action="update", before__isnull=False)
    for provider, before, after, time in updates.values_list("provider_id", "before", "after", "created_at"):
        if (
            before.get("ids", "uuid") != after.get("ids", "uuid")
            and users.filter(provider=provider, created_at__lte=time).exists()
        ):
            providers.filter(pk=provider).update(has_changed_ids=True)


class Migration(migrations.Migration):
    dependencies = [("scim_provisioning", "0016_labels")]

    operations = [migrations.RunPython(derive, migrations.RunPython.noop)]
