"""Add what keeps a removal in force: last words, staff's decisions, and holds on replaced ids."""

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import scim_provisioning.models.base


class Migration(migrations.Migration):
    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        ("scim_provisioning", "0006_lookup_keys"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="DeletedAccount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("account_key", scim_provisioning.models.base.KeyField(max_length=255)),
                ("withheld", models.JSONField(default=list)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="LastWord",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("subject", scim_provisioning.models.base.KeyField(max_length=32)),
                ("is_in", models.BooleanField()),
                ("said_at", models.DateTimeField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="LockedAccess",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("groups", models.JSONField(default=list)),
                ("role", models.CharField(blank=True, max_length=100, null=True)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="WithheldRight",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("source_ended", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(default=scim_provisioning.models.base.now)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AlterModelOptions(
            name="provisioneduser",
            options={
                "permissions": [
                    ("restore_provisioneduser", "Can restore deleted users"),
                    ("lock_provisioneduser", "Can lock and unlock users"),
                    ("release_provisioneduser", "Can release users from a hold"),
                    ("let_in_provisioneduser", "Can let in users whom provisioning keeps out"),
                    ("unlink_provisioneduser", "Can make users' accounts local"),
                    (
                        "regrant_provisioneduser",
                        "Can let provisioning give back rights that were taken by hand",
                    ),
                    ("link_provisioneduser", "Can link users to local accounts"),
                    ("move_provisioneduser", "Can move users to another provider"),
                    ("erase_provisioneduser", "Can erase users' personal data"),
                ],
                "verbose_name": "provisioned user",
                "verbose_name_plural": "provisioned users",
            },
        ),
        migrations.AddField(
            model_name="blockedremoval",
            name="role",
            field=scim_provisioning.models.base.KeyField(blank=True, default="", max_length=512),
        ),
        migrations.AddField(
            model_name="hold",
            name="earlier",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="hold",
            name="password",
            field=models.TextField(blank=True, default=""),
        ),
        migrations.AddField(
            model_name="provisioneduser",
            name="former_external_id",
            field=models.TextField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="provisioneduser",
            name="let_in_until",
            field=models.DateTimeField(editable=False, null=True, verbose_name="let in until"),
        ),
        migrations.AlterField(
            model_name="blockedremoval",
            name="group",
            field=models.ForeignKey(
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
            ),
        ),
        migrations.AlterField(
            model_name="blockedremoval",
            name="kind",
            field=models.CharField(
                choices=[
                    ("deactivate", "Deactivate a user"),
                    ("delete", "Delete a user"),
                    ("member", "Remove a member"),
                    ("nested", "Remove a nested group"),
                    ("group", "Delete a group"),
                    ("role", "End a role"),
                    ("app", "End a role of the IAM app"),
                ],
                max_length=10,
                verbose_name="kind",
            ),
        ),
        migrations.AlterField(
            model_name="blockedremoval",
            name="membership",
            field=models.OneToOneField(
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="scim_provisioning.membership",
            ),
        ),
        migrations.AlterField(
            model_name="blockedremoval",
            name="user",
            field=models.ForeignKey(
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="blocked_removals",
                to="scim_provisioning.provisioneduser",
            ),
        ),
        migrations.AlterField(
            model_name="event",
            name="action",
            field=models.CharField(
                choices=[
                    ("create", "Create"),
                    ("update", "Update"),
                    ("deactivate", "Deactivate"),
                    ("reactivate", "Reactivate"),
                    ("delete", "Delete"),
                    ("restore", "Restore"),
                    ("members", "Change members"),
                    ("lock", "Lock"),
                    ("unlock", "Unlock"),
                    ("link", "Link"),
                    ("unlink", "Unlink"),
                    ("move", "Move"),
                    ("review", "Mark as reviewed"),
                    ("erase", "Erase"),
                    ("repair", "Repair"),
                    ("undo", "Undo"),
                    ("revoke", "Revoke"),
                    ("allow", "Allow removals"),
                    ("hold", "Put on hold"),
                    ("release", "Release from hold"),
                    ("let_in", "Let in"),
                    ("keep_out", "Keep out"),
                    ("approve", "Approve"),
                    ("decline", "Decline"),
                    ("withdraw", "Take rights away"),
                    ("regrant", "Clear what was taken by hand"),
                    ("retry", "Retry"),
                    ("open", "Open"),
                    ("close", "Close"),
                    ("cancel", "Take back a blocked removal"),
                    ("fail", "Error in the site's code"),
                    ("request", "Request"),
                ],
                max_length=12,
                verbose_name="action",
            ),
        ),
        migrations.AlterField(
            model_name="event",
            name="review",
            field=scim_provisioning.models.base.KeyField(
                choices=[
                    ("collision", "Collided with a local account or group"),
                    ("locked", "Refused by a lock"),
                    ("namesake", "May be the owner of another account"),
                    ("kept", "Keeps rights by hand"),
                    ("failed", "The site's code failed"),
                ],
                max_length=10,
                null=True,
                verbose_name="review",
            ),
        ),
        migrations.AlterField(
            model_name="hold",
            name="reason",
            field=models.CharField(
                choices=[
                    ("refused", "The provider removed them in a request that was refused"),
                    ("returned", "They returned to an account with rights given by hand"),
                    ("other_id", "Their external id was replaced, so they may be somebody else"),
                ],
                max_length=20,
                verbose_name="reason",
            ),
        ),
        migrations.AddIndex(
            model_name="provisioneduser",
            index=models.Index(fields=["active"], name="scim_user_active"),
        ),
        migrations.AddField(
            model_name="deletedaccount",
            name="user",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="scim_provisioning.provisioneduser",
            ),
        ),
        migrations.AddConstraint(
            model_name="lastword",
            constraint=models.UniqueConstraint(fields=("subject", "is_in"), name="scim_last_word_once"),
        ),
        migrations.AddField(
            model_name="lockedaccess",
            name="user",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="scim_provisioning.provisioneduser",
            ),
        ),
        migrations.AddField(
            model_name="withheldright",
            name="account",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="withheldright",
            name="auth_group",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="auth.group"
            ),
        ),
        migrations.AddConstraint(
            model_name="withheldright",
            constraint=models.UniqueConstraint(fields=("account", "auth_group"), name="scim_withheld_once"),
        ),
    ]
