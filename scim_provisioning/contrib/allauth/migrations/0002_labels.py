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
                "verbose_name": "provider's single sign-on setup",
                "verbose_name_plural": "providers' single sign-on setups",
            },
        ),
        migrations.AlterModelOptions(
            name="pendingid",
            options={
                "default_permissions": (),
                "verbose_name": "superuser's changed external ID awaiting approval",
                "verbose_name_plural": "superusers' changed external IDs awaiting approval",
            },
        ),
        migrations.AlterField(
            model_name="pairing",
            name="trust",
            field=models.CharField(
                choices=[
                    ("domains", "Treat addresses in the provider's allowed email domains as verified"),
                    ("all", "Treat all addresses that the provider sends as verified"),
                    ("none", "Treat no addresses as verified"),
                ],
                default="domains",
                help_text="An address that this setting does not treat as verified must be confirmed by its owner, by email.",
                max_length=10,
                verbose_name="email addresses to treat as verified",
            ),
        ),
        migrations.AlterField(
            model_name="pendingid",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, verbose_name="external ID changed at"
            ),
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
