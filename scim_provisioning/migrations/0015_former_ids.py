from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("scim_provisioning", "0014_disabled_subscribers"),
    ]

    operations = [
        migrations.AddField(
            model_name="identityprovider",
            name="has_changed_ids",
            field=models.BooleanField(default=False, editable=False),
        ),
    ]
