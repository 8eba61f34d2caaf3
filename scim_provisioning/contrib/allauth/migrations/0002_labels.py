from django.db import migrations, models

import scim_provisioning.models.base


class Migration(migrations.Migration):
    dependencies = [
        ("scim_allauth", "0001_initial"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="pairing",
            options={
                "verbose_name": "single sign-on pairing",
                "verbose_name_plural": "single sign-on pairings",
            },
        ),
        migrations.AlterModelOptions(
            name="pendingid",
            options={
                "default_permissions": (),
                "verbose_name": "changed superuser ID",
                "verbose_name_plural": "changed superuser IDs",
            },
        ),
        migrations.AlterField(
            model_name="pairing",
            name="trust",
            field=models.CharField(
                choices=[
                    ("domains", "Addresses in the provider's allowed email domains"),
                    ("all", "All addresses that the provider sends"),
                    ("none", "No addresses"),
                ],
                default="domains",
                help_text="Any other address is verified only when its owner confirms it by email.",
                max_length=10,
                verbose_name="email addresses to treat as verified",
            ),
        ),
        migrations.AlterField(
            model_name="pendingid",
            name="created_at",
            field=models.DateTimeField(default=scim_provisioning.models.base.now, verbose_name="ID changed"),
        ),
        migrations.AlterField(
            model_name="pendingid",
            name="new_id",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=512, verbose_name="new external ID"
            ),
        ),
        migrations.AlterField(
            model_name="pendingid",
            name="old_id",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=512, verbose_name="old external ID"
            ),
        ),
    ]
