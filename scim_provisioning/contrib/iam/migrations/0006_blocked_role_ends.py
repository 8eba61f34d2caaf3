"""Add the ends of roles that were refused."""

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("scim_iam", "0005_names"),
        ("scim_provisioning", "0007_last_word"),
    ]

    operations = [
        migrations.CreateModel(
            name="BlockedRoleEnd",
            fields=[
                (
                    "blockedremoval_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="scim_provisioning.blockedremoval",
                    ),
                ),
                ("resource", models.CharField(max_length=50)),
                (
                    "role_account",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="scim_iam.roleaccount",
                    ),
                ),
                (
                    "role_grant",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="scim_iam.rolegrant",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
            bases=("scim_provisioning.blockedremoval",),
        ),
    ]
