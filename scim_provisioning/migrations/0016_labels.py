import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import scim_provisioning.models.base
import scim_provisioning.models.directory


class Migration(migrations.Migration):
    dependencies = [
        ("scim_provisioning", "0015_former_ids"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="delivery",
            options={
                "default_permissions": ("view", "delete"),
                "permissions": [("retry_delivery", "Can retry failed event deliveries")],
                "verbose_name": "delivery",
                "verbose_name_plural": "deliveries",
            },
        ),
        migrations.AlterModelOptions(
            name="event",
            options={
                "permissions": [("review_event", "Can mark items in the review queue as reviewed")],
                "verbose_name": "event",
                "verbose_name_plural": "activity",
            },
        ),
        migrations.AlterModelOptions(
            name="identityprovider",
            options={
                "permissions": [
                    ("undo_sync", "Can undo a provider's changes"),
                    ("allow_removals", "Can allow, apply and discard blocked removals"),
                ],
                "verbose_name": "identity provider",
                "verbose_name_plural": "identity providers",
            },
        ),
        migrations.AlterModelOptions(
            name="pendingchange",
            options={
                "default_permissions": (),
                "verbose_name": "requested change to a superuser",
                "verbose_name_plural": "requested changes to superusers",
            },
        ),
        migrations.AlterModelOptions(
            name="provisionedgroup",
            options={
                "permissions": [
                    ("restore_provisionedgroup", "Can restore deleted groups"),
                    ("link_provisionedgroup", "Can link provisioned groups to existing Django groups"),
                ],
                "verbose_name": "provisioned group",
                "verbose_name_plural": "provisioned groups",
            },
        ),
        migrations.AlterModelOptions(
            name="provisioneduser",
            options={
                "permissions": [
                    ("restore_provisioneduser", "Can restore deleted users"),
                    ("lock_provisioneduser", "Can lock users against provider changes, and unlock them"),
                    ("release_provisioneduser", "Can release the hold that suspends a user's access"),
                    (
                        "let_in_provisioneduser",
                        "Can give temporary access to users who are removed or on hold",
                    ),
                    ("unlink_provisioneduser", "Can unlink accounts from their provider, making them local"),
                    (
                        "regrant_provisioneduser",
                        "Can give back provisioned rights that staff took away by hand",
                    ),
                    ("link_provisioneduser", "Can link users to local accounts"),
                    ("move_provisioneduser", "Can move users to another provider"),
                    ("erase_provisioneduser", "Can erase users' personal data"),
                ],
                "verbose_name": "provisioned user",
                "verbose_name_plural": "provisioned users",
            },
        ),
        migrations.AlterField(
            model_name="blockedremoval",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, verbose_name="first requested at"
            ),
        ),
        migrations.AlterField(
            model_name="blockedremoval",
            name="kind",
            field=models.CharField(
                choices=[
                    ("deactivate", "Deactivate a user"),
                    ("delete", "Delete a user"),
                    ("member", "Remove a user from a group"),
                    ("nested", "Remove a group from its parent group"),
                    ("group", "Delete a group"),
                    ("rename", "Rename a group that is mapped to a role by name"),
                    ("role", "Remove a role from a user"),
                    ("app", "Remove a role assigned through this site's IAM API"),
                ],
                max_length=10,
                verbose_name="kind of removal",
            ),
        ),
        migrations.AlterField(
            model_name="blockedremoval",
            name="reason",
            field=models.TextField(verbose_name="why it was blocked"),
        ),
        migrations.AlterField(
            model_name="credential",
            name="audience",
            field=models.TextField(blank=True, verbose_name="audience (aud)"),
        ),
        migrations.AlterField(
            model_name="credential",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="credential",
            name="issuer",
            field=models.TextField(blank=True, verbose_name="issuer (iss)"),
        ),
        migrations.AlterField(
            model_name="credential",
            name="kind",
            field=models.CharField(
                choices=[
                    ("secret", "Token"),
                    ("static", "Static token from the site's settings"),
                    ("issuer", "JWTs from an outside issuer"),
                ],
                default="secret",
                max_length=10,
                verbose_name="kind of credential",
            ),
        ),
        migrations.AlterField(
            model_name="credential",
            name="last_used_at",
            field=models.DateTimeField(editable=False, null=True, verbose_name="last used at"),
        ),
        migrations.AlterField(
            model_name="credential",
            name="prefix",
            field=models.CharField(editable=False, max_length=20, verbose_name="credential starts with"),
        ),
        migrations.AlterField(
            model_name="credential",
            name="revoked_at",
            field=models.DateTimeField(editable=False, null=True, verbose_name="revoked at"),
        ),
        migrations.AlterField(
            model_name="credential",
            name="subject",
            field=models.TextField(blank=True, verbose_name="subject (sub)"),
        ),
        migrations.AlterField(
            model_name="delivery",
            name="attempts",
            field=models.PositiveIntegerField(default=0, verbose_name="delivery attempts"),
        ),
        migrations.AlterField(
            model_name="delivery",
            name="created_at",
            field=models.DateTimeField(default=scim_provisioning.models.base.now, verbose_name="created at"),
        ),
        migrations.AlterField(
            model_name="delivery",
            name="gave_up_at",
            field=models.DateTimeField(db_index=True, null=True, verbose_name="automatic retries ended at"),
        ),
        migrations.AlterField(
            model_name="delivery",
            name="message_id",
            field=models.CharField(max_length=40, verbose_name="event ID"),
        ),
        migrations.AlterField(
            model_name="delivery",
            name="subscriber",
            field=scim_provisioning.models.base.KeyField(max_length=100, verbose_name="event subscriber"),
        ),
        migrations.AlterField(
            model_name="delivery",
            name="type",
            field=models.CharField(max_length=40, verbose_name="event type"),
        ),
        migrations.AlterField(
            model_name="directory",
            name="allowed_domains",
            field=models.JSONField(
                blank=True,
                default=list,
                help_text="This directory's providers can only give accounts login names and email addresses in these domains. Leave this empty to allow any domain.",
                validators=[scim_provisioning.models.directory.validate_domains],
                verbose_name="allowed email domains",
            ),
        ),
        migrations.AlterField(
            model_name="directory",
            name="key",
            field=scim_provisioning.models.base.KeyField(
                blank=True,
                help_text="The ID of the customer's organisation in the site's own tables. The site's code uses it to find this directory.",
                max_length=255,
                null=True,
                unique=True,
                verbose_name="tenant key",
            ),
        ),
        migrations.AlterField(
            model_name="directory",
            name="slug",
            field=models.SlugField(
                help_text="A short, unique name for the directory. The names of its Django groups start with it, except in the directory called default.",
                unique=True,
                verbose_name="slug",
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
                    ("members", "Change group members"),
                    ("lock", "Lock against provider changes"),
                    ("unlock", "Unlock for provider changes"),
                    ("link", "Link to an account or group"),
                    ("unlink", "Unlink from the account"),
                    ("move", "Move to another provider"),
                    ("review", "Mark as reviewed"),
                    ("erase", "Erase personal data"),
                    ("repair", "Repair out-of-sync data"),
                    ("undo", "Undo"),
                    ("revoke", "Revoke a credential or set-up link"),
                    ("allow", "Lift the mass-removal limit temporarily"),
                    ("hold", "Put on hold (suspend access)"),
                    ("release", "Release the hold (end the suspension)"),
                    ("let_in", "Give access despite a removal or hold"),
                    ("keep_out", "End a removed or on-hold user's access"),
                    ("approve", "Approve a provider's change"),
                    ("decline", "Decline a change to a superuser"),
                    ("withdraw", "Take away groups, roles or staff status"),
                    ("regrant", "Give back rights that staff took away"),
                    ("retry", "Resend an event or invitation"),
                    ("open", "Start a portal session"),
                    ("close", "End a portal session"),
                    ("cancel", "Withdraw a blocked removal request"),
                    ("fail", "Error in the site's code"),
                    ("request", "API request"),
                ],
                max_length=12,
                verbose_name="action",
            ),
        ),
        migrations.AlterField(
            model_name="event",
            name="actor",
            field=models.TextField(verbose_name="initiated by"),
        ),
        migrations.AlterField(
            model_name="event",
            name="label",
            field=models.TextField(blank=True, verbose_name="target"),
        ),
        migrations.AlterField(
            model_name="event",
            name="resource_type",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=64, verbose_name="target type"
            ),
        ),
        migrations.AlterField(
            model_name="event",
            name="review",
            field=scim_provisioning.models.base.KeyField(
                choices=[
                    ("collision", "An existing account or group has the same name"),
                    ("locked", "Refused because the user is locked against provider changes"),
                    ("namesake", "New user may already have an account"),
                    ("kept", "User lost a group or role, but keeps a right given by hand"),
                    ("failed", "The site's code failed during a removal"),
                    ("seats", "Refused because the seat limit was reached"),
                ],
                max_length=10,
                null=True,
                verbose_name="reason for review",
            ),
        ),
        migrations.AlterField(
            model_name="event",
            name="source",
            field=models.CharField(
                choices=[
                    ("api", "Identity provider"),
                    ("staff", "Staff"),
                    ("command", "Management command"),
                    ("undo", "Undo"),
                    ("site", "The site's code"),
                    ("portal", "Customer (portal)"),
                ],
                max_length=10,
                verbose_name="source of the change",
            ),
        ),
        migrations.AlterField(
            model_name="event",
            name="status",
            field=models.PositiveSmallIntegerField(null=True, verbose_name="HTTP status"),
        ),
        migrations.AlterField(
            model_name="event",
            name="undone_at",
            field=models.DateTimeField(null=True, verbose_name="undone at"),
        ),
        migrations.AlterField(
            model_name="hold",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, verbose_name="access on hold since"
            ),
        ),
        migrations.AlterField(
            model_name="hold",
            name="reason",
            field=models.CharField(
                choices=[
                    (
                        "refused",
                        "The provider tried to deactivate or delete this user, but its request was refused",
                    ),
                    (
                        "returned",
                        "This user was provisioned again, and their old account has rights given by hand",
                    ),
                    ("other_id", "This user's external ID was replaced, so they may be a different person"),
                    (
                        "changed_hands",
                        "This user may no longer be the person who owns the account that they are linked to",
                    ),
                ],
                max_length=20,
                verbose_name="reason for the hold",
            ),
        ),
        migrations.AlterField(
            model_name="identityprovider",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="identityprovider",
            name="enabled",
            field=models.BooleanField(
                default=True,
                help_text="Clear this to pause provisioning. All of the provider's requests are then refused (403) until you enable it again.",
                verbose_name="enabled",
            ),
        ),
        migrations.AlterField(
            model_name="identityprovider",
            name="kind",
            field=models.CharField(
                choices=[
                    ("entra", "Microsoft Entra ID"),
                    ("okta", "Okta"),
                    ("ping", "PingOne"),
                    ("onelogin", "OneLogin"),
                    ("jumpcloud", "JumpCloud"),
                    ("authentik", "authentik"),
                    ("onpremise", "Other SCIM client, hosted on premises"),
                    ("generic", "Other SCIM client"),
                ],
                default="generic",
                max_length=20,
                verbose_name="identity provider product",
            ),
        ),
        migrations.AlterField(
            model_name="identityprovider",
            name="slug",
            field=models.SlugField(
                help_text="A short, unique name for this provider, such as entra. It is also the OAuth client ID.",
                unique=True,
                verbose_name="name",
            ),
        ),
        migrations.AlterField(
            model_name="membership",
            name="created_at",
            field=models.DateTimeField(default=scim_provisioning.models.base.now, verbose_name="created at"),
        ),
        migrations.AlterField(
            model_name="membership",
            name="disabled",
            field=models.BooleanField(default=False, verbose_name="membership disabled"),
        ),
        migrations.AlterField(
            model_name="membership",
            name="external_id",
            field=models.TextField(blank=True, null=True, verbose_name="external ID"),
        ),
        migrations.AlterField(
            model_name="membership",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="membership",
            name="primary",
            field=models.BooleanField(default=None, null=True, verbose_name="primary group"),
        ),
        migrations.AlterField(
            model_name="membership",
            name="scim_id",
            field=scim_provisioning.models.base.KeyField(
                default=scim_provisioning.models.base.new_id, max_length=36, verbose_name="SCIM ID"
            ),
        ),
        migrations.AlterField(
            model_name="membership",
            name="start",
            field=models.DateTimeField(blank=True, null=True, verbose_name="start date"),
        ),
        migrations.AlterField(
            model_name="pendingchange",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, verbose_name="requested at"
            ),
        ),
        migrations.AlterField(
            model_name="provisionedgroup",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="provisionedgroup",
            name="deleted_at",
            field=models.DateTimeField(blank=True, db_index=True, null=True, verbose_name="deleted at"),
        ),
        migrations.AlterField(
            model_name="provisionedgroup",
            name="external_id",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=512, null=True, verbose_name="external ID"
            ),
        ),
        migrations.AlterField(
            model_name="provisionedgroup",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="provisionedgroup",
            name="provider",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="groups",
                to="scim_provisioning.identityprovider",
                verbose_name="provider",
            ),
        ),
        migrations.AlterField(
            model_name="provisionedgroup",
            name="reviewed_at",
            field=models.DateTimeField(blank=True, null=True, verbose_name="marked as reviewed at"),
        ),
        migrations.AlterField(
            model_name="provisionedgroup",
            name="scim_id",
            field=scim_provisioning.models.base.KeyField(
                default=scim_provisioning.models.base.new_id, max_length=255, verbose_name="SCIM ID"
            ),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="active",
            field=models.BooleanField(default=True, verbose_name="active in the identity provider"),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="created_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="deleted_at",
            field=models.DateTimeField(blank=True, db_index=True, null=True, verbose_name="deleted at"),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="erased_at",
            field=models.DateTimeField(blank=True, null=True, verbose_name="personal data erased at"),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="external_id",
            field=scim_provisioning.models.base.KeyField(
                blank=True, max_length=512, null=True, verbose_name="external ID"
            ),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="kind",
            field=models.CharField(
                choices=[
                    ("managed", "Managed user"),
                    ("member", "Member, not managed"),
                    ("invited", "Invited user"),
                ],
                default="managed",
                max_length=10,
                verbose_name="kind of user",
            ),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="let_in_until",
            field=models.DateTimeField(editable=False, null=True, verbose_name="temporary access until"),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="locked_at",
            field=models.DateTimeField(
                blank=True, db_index=True, null=True, verbose_name="locked against provider changes since"
            ),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="member_account",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="scim_members",
                to=settings.AUTH_USER_MODEL,
                verbose_name="linked account (not managed by the provider)",
            ),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="modified_at",
            field=models.DateTimeField(
                default=scim_provisioning.models.base.now, editable=False, verbose_name="last changed at"
            ),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="provider",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="users",
                to="scim_provisioning.identityprovider",
                verbose_name="provider",
            ),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="reviewed_at",
            field=models.DateTimeField(blank=True, null=True, verbose_name="marked as reviewed at"),
        ),
        migrations.AlterField(
            model_name="provisioneduser",
            name="scim_id",
            field=scim_provisioning.models.base.KeyField(
                default=scim_provisioning.models.base.new_id, max_length=255, verbose_name="SCIM ID"
            ),
        ),
        migrations.AlterField(
            model_name="rolemapping",
            name="grants_staff",
            field=models.BooleanField(
                default=False,
                help_text="Give these users staff status, which lets them log in to this admin site.",
                verbose_name="staff status",
            ),
        ),
        migrations.AlterField(
            model_name="rolemapping",
            name="group",
            field=models.ForeignKey(
                blank=True,
                help_text="The members of this group get the rights that you choose below.",
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="mappings",
                to="scim_provisioning.provisionedgroup",
                verbose_name="provisioned group",
            ),
        ),
        migrations.AlterField(
            model_name="rolemapping",
            name="role",
            field=models.CharField(
                blank=True,
                help_text="The provider's users who have this value in their roles attribute get the rights that you choose below. Letter case is ignored.",
                max_length=255,
                verbose_name="value of the roles attribute",
            ),
        ),
        migrations.AlterField(
            model_name="siterolemapping",
            name="group_name",
            field=models.CharField(
                blank=True,
                default="",
                help_text="Give the role to the members of any group with this name, including one that is pushed later. Letter case is ignored.",
                max_length=512,
                verbose_name="group name",
            ),
        ),
        migrations.AlterField(
            model_name="siterolemapping",
            name="role",
            field=models.CharField(max_length=100, verbose_name="role in the customer's organisation"),
        ),
        migrations.AlterField(
            model_name="siterolemapping",
            name="value",
            field=models.CharField(
                blank=True,
                help_text="Give the role to users who have this value in their roles attribute. Letter case is ignored.",
                max_length=255,
                verbose_name="value of the roles attribute",
            ),
        ),
        migrations.AlterField(
            model_name="trialuser",
            name="doubt",
            field=models.CharField(
                blank=True,
                choices=[
                    (
                        "address",
                        "This person's email address belongs to a different existing user, or to several.",
                    ),
                    ("other_person", "This person's name differs from the name of the matching user."),
                    ("domain", "This person's new user name is outside your organisation's domains."),
                    ("provider", "Another of your identity providers already provisions this person."),
                ],
                max_length=20,
            ),
        ),
    ]
