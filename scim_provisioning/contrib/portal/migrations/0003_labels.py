from django.db import migrations, models

import scim_provisioning.models.base


class Migration(migrations.Migration):
    dependencies = [
        ("scim_portal", "0002_invitations"),
    ]

    operations = [
        migrations.AlterField(
            model_name="setuplink",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="setuplink",
            name="opened_at",
            field=models.DateTimeField(editable=False, null=True, verbose_name="link opened at"),
        ),
        migrations.AlterField(
            model_name="setuplink",
            name="prefix",
            field=models.CharField(editable=False, max_length=20, verbose_name="link secret starts with"),
        ),
        migrations.AlterField(
            model_name="setuplink",
            name="revoked_at",
            field=models.DateTimeField(editable=False, null=True, verbose_name="link revoked at"),
        ),
    ]
