import django.db.models.deletion
from django.db import migrations, models

import scim_provisioning.models.base


class Migration(migrations.Migration):
    dependencies = [
        ("scim_iam", "0006_blocked_role_ends"),
        ("scim_provisioning", "0015_labels"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="rolebinding",
            options={"verbose_name": "IAM role mapping", "verbose_name_plural": "IAM role mappings"},
        ),
        migrations.AlterField(
            model_name="account",
            name="granted_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups with access",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="granted_roles",
            field=models.ManyToManyField(
                blank=True, related_name="+", to="scim_iam.role", verbose_name="roles with access"
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="granted_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users with access",
            ),
        ),
        migrations.AlterField(
            model_name="account",
            name="system",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.system",
                verbose_name="target system",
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
            model_name="application",
            name="owner",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="owner user",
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
            name="type",
            field=scim_provisioning.models.base.KeyField(max_length=255, verbose_name="object type"),
        ),
        migrations.AlterField(
            model_name="domainvalue",
            name="domain_name",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=255, verbose_name="role scope name"
            ),
        ),
        migrations.AlterField(
            model_name="domainvalue",
            name="value",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=255, verbose_name="allowed value"
            ),
        ),
        migrations.AlterField(
            model_name="federationmember",
            name="public_id",
            field=scim_provisioning.models.base.KeyField(max_length=512, verbose_name="public ID"),
        ),
        migrations.AlterField(
            model_name="federationmember",
            name="roles",
            field=models.ManyToManyField(
                blank=True, related_name="+", to="scim_iam.role", verbose_name="associated roles"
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
                verbose_name="target system",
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
                verbose_name="affected account",
            ),
        ),
        migrations.AlterField(
            model_name="issue",
            name="number",
            field=models.PositiveBigIntegerField(default=0, editable=False, verbose_name="issue number"),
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
                verbose_name="affected system",
            ),
        ),
        migrations.AlterField(
            model_name="issue",
            name="users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="affected users",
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
                verbose_name="member groups",
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="lists",
            field=models.ManyToManyField(
                blank=True, related_name="+", to="scim_iam.maillist", verbose_name="nested mail lists"
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="roles",
            field=models.ManyToManyField(
                blank=True, related_name="+", to="scim_iam.role", verbose_name="member roles"
            ),
        ),
        migrations.AlterField(
            model_name="maillist",
            name="users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="member users",
            ),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="code_expires",
            field=models.DateTimeField(editable=False, null=True, verbose_name="verification code expires"),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="fails",
            field=models.PositiveIntegerField(default=0, editable=False, verbose_name="failed attempts"),
        ),
        migrations.AlterField(
            model_name="otpdevice",
            name="status",
            field=models.CharField(
                choices=[("C", "Created"), ("V", "Validated"), ("L", "Locked"), ("D", "Disabled")],
                default="C",
                max_length=1,
                verbose_name="device status",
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
                verbose_name="device type",
            ),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="applies_to",
            field=models.CharField(blank=True, max_length=255, verbose_name="what the process applies to"),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="enabled",
            field=models.BooleanField(
                default=True,
                help_text="Whether providers can start new instances of this process.",
                verbose_name="enabled",
            ),
        ),
        migrations.AlterField(
            model_name="processdefinition",
            name="type",
            field=models.CharField(blank=True, max_length=255, verbose_name="process type"),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="definition",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.processdefinition",
                verbose_name="process definition",
            ),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="end",
            field=models.DateTimeField(editable=False, null=True, verbose_name="ended"),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="start",
            field=models.DateTimeField(default=scim_provisioning.models.base.now, verbose_name="started"),
        ),
        migrations.AlterField(
            model_name="processinstance",
            name="steps_taken",
            field=models.PositiveIntegerField(
                default=0, editable=False, verbose_name="number of tasks opened"
            ),
        ),
        migrations.AlterField(
            model_name="role",
            name="system",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="scim_iam.system",
                verbose_name="target system",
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
                verbose_name="role scope",
            ),
        ),
        migrations.AlterField(
            model_name="roleaccount",
            name="end",
            field=models.DateTimeField(blank=True, db_index=True, null=True, verbose_name="end date"),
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
            name="start",
            field=models.DateTimeField(blank=True, db_index=True, null=True, verbose_name="start date"),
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
            name="pooled_actors",
            field=models.CharField(
                blank=True,
                help_text="Who is meant to do this task: user or role names, separated by commas. They are shown to the provider, but not enforced.",
                max_length=500,
                verbose_name="candidate users or roles",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups served",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="user_types",
            field=models.ManyToManyField(
                blank=True, related_name="+", to="scim_iam.usertype", verbose_name="user types served"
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
                verbose_name="assigned user",
            ),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="end",
            field=models.DateTimeField(editable=False, null=True, verbose_name="ended"),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="process",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="tasks",
                to="scim_iam.processinstance",
                verbose_name="process instance",
            ),
        ),
        migrations.AlterField(
            model_name="taskinstance",
            name="start",
            field=models.DateTimeField(editable=False, null=True, verbose_name="started"),
        ),
        migrations.AlterField(
            model_name="transition",
            name="target",
            field=models.CharField(
                blank=True,
                help_text="Leave empty if this transition ends the process.",
                max_length=100,
                verbose_name="to task",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="granted_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups with access",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="granted_roles",
            field=models.ManyToManyField(
                blank=True, related_name="+", to="scim_iam.role", verbose_name="roles with access"
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="granted_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users with access",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="navigate_groups",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisionedgroup",
                verbose_name="groups that may browse the folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="navigate_roles",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_iam.role",
                verbose_name="roles that may browse the folder",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="navigate_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who may browse the folder",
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
                verbose_name="parent folder",
            ),
        ),
    ]
