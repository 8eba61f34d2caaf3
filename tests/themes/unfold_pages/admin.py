"""Register the user and group admins with Unfold's ModelAdmin, as Unfold asks every site to do."""

from django.contrib import admin
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.models import Group, User
from unfold.admin import ModelAdmin
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from scim_provisioning.admin import ManagedGroupAdminMixin, ManagedUserAdminMixin

admin.site.unregister([User, Group])


@admin.register(User)
class UnfoldUserAdmin(ManagedUserAdminMixin, UserAdmin, ModelAdmin):
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm


@admin.register(Group)
class UnfoldGroupAdmin(ManagedGroupAdminMixin, GroupAdmin, ModelAdmin):
    pass
