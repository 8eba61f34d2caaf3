import django.db.models.deletion
from django.db import migrations, models

import scim_provisioning.models.base


class Migration(migrations.Migration):
    dependencies = [
        ("scim_iam", "0006_blocked_role_ends"),
        ("scim_provisioning", "0016_labels"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="account",
            options={
                "default_permissions": ("view",),
                "verbose_name": "account on an IAM-managed system",
                "verbose_name_plural": "accounts on IAM-managed systems",
            },
        ),
        migrations.AlterModelOptions(
            name="application",
            options={
                "default_permissions": ("view",),
                "verbose_name": "IAM application",
                "verbose_name_plural": "IAM applications",
            },
        ),
        migrations.AlterModelOptions(
            name="customobject",
            options={
                "default_permissions": ("view",),
                "verbose_name": "free-form record from a provider",
                "verbose_name_plural": "free-form records from providers",
            },
        ),
        migrations.AlterModelOptions(
            name="domainvalue",
            options={
                "default_permissions": ("view",),
                "verbose_name": "scope that an IAM role can be limited to",
                "verbose_name_plural": "scopes that IAM roles can be limited to",
            },
        ),
        migrations.AlterModelOptions(
            name="entitygroup",
            options={
                "default_permissions": ("view",),
                "verbose_name": "group of SAML and OpenID application records",
                "verbose_name_plural": "groups of SAML and OpenID application records",
            },
        ),
        migrations.AlterModelOptions(
            name="federationmember",
            options={
                "default_permissions": ("view",),
                "verbose_name": "SAML or OpenID application record",
                "verbose_name_plural": "SAML and OpenID application records",
            },
        ),
        migrations.AlterModelOptions(
            name="grouptype",
            options={
                "default_permissions": ("view",),
                "verbose_name": "category of IAM groups",
                "verbose_name_plural": "categories of IAM groups",
            },
        ),
        migrations.AlterModelOptions(
            name="host",
            options={
                "default_permissions": ("view",),
                "verbose_name": "network host",
                "verbose_name_plural": "network hosts",
            },
        ),
        migrations.AlterModelOptions(
            name="issue",
            options={
                "default_permissions": ("view",),
                "verbose_name": "security issue reported by a provider",
                "verbose_name_plural": "security issues reported by providers",
            },
        ),
        migrations.AlterModelOptions(
            name="maillist",
            options={
                "default_permissions": ("view",),
                "verbose_name": "mailing list",
                "verbose_name_plural": "mailing lists",
            },
        ),
        migrations.AlterModelOptions(
            name="network",
            options={
                "default_permissions": ("view",),
                "verbose_name": "computer network",
                "verbose_name_plural": "computer networks",
            },
        ),
        migrations.AlterModelOptions(
            name="processdefinition",
            options={"verbose_name": "workflow definition", "verbose_name_plural": "workflow definitions"},
        ),
        migrations.AlterModelOptions(
            name="processinstance",
            options={
                "default_permissions": ("view",),
                "verbose_name": "workflow run",
                "verbose_name_plural": "workflow runs",
            },
        ),
        migrations.AlterModelOptions(
            name="role",
            options={
                "default_permissions": ("view",),
                "verbose_name": "IAM role",
                "verbose_name_plural": "IAM roles",
            },
        ),
        migrations.AlterModelOptions(
            name="roleaccount",
            options={
                "default_permissions": ("view",),
                "verbose_name": "IAM role assignment",
                "verbose_name_plural": "IAM role assignments",
            },
        ),
        migrations.AlterModelOptions(
            name="rolebinding",
            options={
                "verbose_name": "mapping from an IAM role to Django groups",
                "verbose_name_plural": "mappings from IAM roles to Django groups",
            },
        ),
        migrations.AlterModelOptions(
            name="step",
            options={
                "default_permissions": (),
                "verbose_name": "workflow task",
                "verbose_name_plural": "workflow tasks",
            },
        ),
        migrations.AlterModelOptions(
            name="system",
            options={
                "default_permissions": ("view",),
                "verbose_name": "IAM-managed system",
                "verbose_name_plural": "IAM-managed systems",
            },
        ),
        migrations.AlterModelOptions(
            name="taskinstance",
            options={
                "default_permissions": ("view",),
                "verbose_name": "task of a workflow run",
                "verbose_name_plural": "tasks of workflow runs",
            },
        ),
        migrations.AlterModelOptions(
            name="transition",
            options={
                "default_permissions": (),
                "verbose_name": "route from one workflow task to the next",
                "verbose_name_plural": "routes between workflow tasks",
            },
        ),
        migrations.AlterModelOptions(
            name="usertype",
            options={
                "default_permissions": ("view",),
                "verbose_name": "category of IAM users",
                "verbose_name_plural": "categories of IAM users",
            },
        ),
        migrations.AlterModelOptions(
            name="vaultfolder",
            options={
                "default_permissions": ("view",),
                "verbose_name": "password vault folder",
                "verbose_name_plural": "password vault folders",
            },
        ),
        migrations.AlterField(
            model_name="account",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="disabled",
            field=models.BooleanField(default=False, verbose_name="account disabled"),
        ),
        migrations.AlterField(
            model_name="account",
            name="granted_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that may use this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="granted_roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM roles that may use this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="granted_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who may use this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="manager_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that manage this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="manager_roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM roles that manage this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="manager_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who manage this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="owner_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that own this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="owner_roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM roles that own this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="owner_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who own this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="password_policy",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.usertype",
                verbose_name="user category that sets the password policy",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="system",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.system",
                verbose_name="IAM-managed system",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="user",
            field=models.ForeignKey(
                blank=True,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="user who holds the account",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="vault_folder",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_iam.vaultfolder",
                verbose_name="password vault folder",
            ),
        ),
        migrations.AlterField(
            model_name="application",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="application",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="application",
            name="owner",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="application owner",
            ),
        ),
        migrations.AlterField(
            model_name="application",
            name="parent",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_iam.application",
                verbose_name="parent application",
            ),
        ),
        migrations.AlterField(
            model_name="customobject",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="customobject",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="customobject",
            name="type",
            field=scim_provisioning.models.base.KeyField(
                max_length=255, verbose_name="type of free-form record"
            ),
        ),
        migrations.AlterField(
            model_name="domainvalue",
            name="application",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_iam.application",
                verbose_name="IAM application",
            ),
        ),
        migrations.AlterField(
            model_name="domainvalue",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="domainvalue",
            name="domain_name",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=255, verbose_name="kind of scope that a role can be limited to"
            ),
        ),
        migrations.AlterField(
            model_name="domainvalue",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="domainvalue",
            name="value",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=255, verbose_name="scope that an IAM role can be limited to"
            ),
        ),
        migrations.AlterField(
            model_name="entitygroup",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="entitygroup",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="federationmember",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="federationmember",
            name="entity_group",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.entitygroup",
                verbose_name="group of SAML and OpenID application records",
            ),
        ),
        migrations.AlterField(
            model_name="federationmember",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="federationmember",
            name="public_id",
            field=scim_provisioning.models.base.KeyField(
                max_length=512, verbose_name="SAML or OpenID application's unique identifier (publicId)"
            ),
        ),
        migrations.AlterField(
            model_name="federationmember",
            name="roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="SAML or OpenID application's IAM roles",
            ),
        ),
        migrations.AlterField(
            model_name="federationmember",
            name="system",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_iam.system",
                verbose_name="IAM-managed system",
            ),
        ),
        migrations.AlterField(
            model_name="groupdetails",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="groupdetails",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="grouptype",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="grouptype",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="host",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="host",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="host",
            name="network",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.network",
                verbose_name="host's network",
            ),
        ),
        migrations.AlterField(
            model_name="issue",
            name="account",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_iam.account",
                verbose_name="account affected by the security issue",
            ),
        ),
        migrations.AlterField(
            model_name="issue",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="issue",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="issue",
            name="number",
            field=models.PositiveBigIntegerField(
                default=0, editable=False, verbose_name="reported security issue's number"
            ),
        ),
        migrations.AlterField(
            model_name="issue",
            name="system",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_iam.system",
                verbose_name="system affected by the security issue",
            ),
        ),
        migrations.AlterField(
            model_name="issue",
            name="users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users affected by the security issue",
            ),
        ),
        migrations.AlterField(
            model_name="maildomain",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="maildomain",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="domain",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.maildomain",
                verbose_name="mail domain",
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that receive this mailing list's mail",
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="lists",
            field=models.ManyToManyField(
                blank=True, related_name="+", to="scim_iam.maillist", verbose_name="nested mailing lists"
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM roles whose holders receive this mailing list's mail",
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who receive this mailing list's mail",
            ),
        ),
        migrations.AlterField(
            model_name="membershipdetails",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="membershipdetails",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="network",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="network",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="code_expires",
            field=models.DateTimeField(
                editable=False, null=True, verbose_name="verification code expires at"
            ),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="fails",
            field=models.PositiveIntegerField(
                default=0, editable=False, verbose_name="failed verification attempts"
            ),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="last_used",
            field=models.DateTimeField(editable=False, null=True, verbose_name="last used at"),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="name",
            field=models.TextField(default="", editable=False, verbose_name="OTP device name"),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="status",
            field=models.CharField(
                choices=[
                    ("C", "Device not yet confirmed"),
                    ("V", "Device confirmed"),
                    ("L", "Device locked: its codes are refused"),
                    ("D", "Device disabled"),
                ],
                default="C",
                max_length=1,
                verbose_name="OTP device status",
            ),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="type",
            field=models.CharField(
                choices=[
                    ("TOTP", "TOTP"),
                    ("HOTP", "HOTP"),
                    ("EMAIL", "EMAIL"),
                    ("SMS", "SMS"),
                    ("PIN", "PIN"),
                ],
                max_length=5,
                verbose_name="OTP device type",
            ),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="applies_to",
            field=models.CharField(blank=True, max_length=255, verbose_name="what the workflow applies to"),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="enabled",
            field=models.BooleanField(
                default=True,
                help_text="Whether identity providers can start new runs of this workflow.",
                verbose_name="workflow enabled",
            ),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="type",
            field=models.CharField(blank=True, max_length=255, verbose_name="workflow category (free text)"),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="version",
            field=models.PositiveIntegerField(default=1, verbose_name="workflow version"),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="current_task",
            field=models.TextField(default="", editable=False, verbose_name="current workflow task"),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="definition",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.processdefinition",
                verbose_name="workflow definition",
            ),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="end",
            field=models.DateTimeField(editable=False, null=True, verbose_name="workflow run ended at"),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="start",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, verbose_name="workflow run started at"
            ),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="steps_taken",
            field=models.PositiveIntegerField(
                default=0, editable=False, verbose_name="number of workflow tasks opened"
            ),
        ),
        migrations.AlterField(
            model_name="role",
            name="application",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.application",
                verbose_name="IAM application",
            ),
        ),
        migrations.AlterField(
            model_name="role",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="role",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="role",
            name="system",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.system",
                verbose_name="IAM-managed system",
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="account",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="scim_iam.account",
                verbose_name="account on an IAM-managed system",
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="approval_pending",
            field=models.BooleanField(default=False, verbose_name="role assignment awaits approval"),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="domain",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.domain",
                verbose_name="scope that the role is limited to",
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="enabled",
            field=models.BooleanField(default=True, verbose_name="role assignment enabled"),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="end",
            field=models.DateTimeField(
                blank=True, db_index=True, null=True, verbose_name="role assignment ends"
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="holder_group",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="group through which the role is held",
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="role",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM role",
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="start",
            field=models.DateTimeField(
                blank=True, db_index=True, null=True, verbose_name="role assignment starts"
            ),
        ),
        migrations.AlterField(
            model_name="rolebinding",
            name="iam_role",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="bindings",
                to="scim_iam.role",
                verbose_name="IAM role",
            ),
        ),
        migrations.AlterField(
            model_name="step",
            name="name",
            field=models.CharField(max_length=100, verbose_name="workflow task name"),
        ),
        migrations.AlterField(
            model_name="step",
            name="pooled_actors",
            field=models.CharField(
                blank=True,
                help_text="Who is meant to do this workflow task: user or role names, separated by commas. They are shown to the provider, but not enforced.",
                max_length=500,
                verbose_name="suggested assignees",
            ),
        ),
        migrations.AlterField(
            model_name="step",
            name="swimlane",
            field=models.CharField(
                blank=True, max_length=100, verbose_name="team or role responsible (swimlane)"
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups whose users should have accounts on this system",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="user_types",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.usertype",
                verbose_name="user categories that should have accounts on this system",
            ),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="actor",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="workflow task assignee",
            ),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="cancelled",
            field=models.BooleanField(default=False, editable=False, verbose_name="workflow task cancelled"),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="end",
            field=models.DateTimeField(editable=False, null=True, verbose_name="workflow task ended at"),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="name",
            field=models.TextField(editable=False, verbose_name="workflow task name"),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="process",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="tasks",
                to="scim_iam.processinstance",
                verbose_name="workflow run",
            ),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="start",
            field=models.DateTimeField(editable=False, null=True, verbose_name="workflow task started at"),
        ),
        migrations.AlterField(
            model_name="transition",
            name="name",
            field=models.CharField(
                max_length=100, verbose_name="choice that leads to the next workflow task"
            ),
        ),
        migrations.AlterField(
            model_name="transition",
            name="source",
            field=models.CharField(max_length=100, verbose_name="from workflow task"),
        ),
        migrations.AlterField(
            model_name="transition",
            name="target",
            field=models.CharField(
                blank=True,
                help_text="Leave empty if this choice ends the workflow.",
                max_length=100,
                verbose_name="to workflow task",
            ),
        ),
        migrations.AlterField(
            model_name="userdetails",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="userdetails",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="usertype",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="usertype",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="granted_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that may use this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="granted_roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM roles that may use this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="granted_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who may use this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="manager_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that manage this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="manager_roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM roles that manage this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="manager_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who manage this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="navigate_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that may browse the vault folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="navigate_roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM roles that may browse the vault folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="navigate_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who may browse the vault folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="owner_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that own this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="owner_roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="IAM roles that own this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="owner_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who own this account or folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="parent",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_iam.vaultfolder",
                verbose_name="parent vault folder",
            ),
        ),
    ]
