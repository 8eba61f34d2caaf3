from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("scim_iam", "0006_blocked_role_ends"),
        ("scim_provisioning", "0015_labels"),
    ]

    operations = [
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
            model_name="otpdevice",
            name="fails",
            field=models.PositiveIntegerField(default=0, editable=False, verbose_name="failed attempts"),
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
            model_name="processinstance",
            name="steps_taken",
            field=models.PositiveIntegerField(default=0, editable=False, verbose_name="tasks opened"),
        ),
        migrations.AlterField(
            model_name="step",
            name="pooled_actors",
            field=models.CharField(
                blank=True,
                help_text="Who is meant to do this task: user or role names, separated by commas. They are shown to the provider, but not enforced.",
                max_length=500,
                verbose_name="pooled actors",
            ),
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
                verbose_name="groups that may navigate",
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="navigate_roles",
            field=models.ManyToManyField(
                blank=True, related_name="+", to="scim_iam.role", verbose_name="roles that may navigate"
            ),
        ),
        migrations.AlterField(
            model_name="vaultfolder",
            name="navigate_users",
            field=models.ManyToManyField(
                blank=True,
                related_name="+",
                to="scim_provisioning.provisioneduser",
                verbose_name="users who may navigate",
            ),
        ),
    ]
