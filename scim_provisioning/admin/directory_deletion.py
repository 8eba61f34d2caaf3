"""The page on which staff delete a directory."""

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..db.transactions import atomically
from ..models import Directory, Job
from ..operations.authority import check_directory
from ..operations.delete_directory import begin_deletion, inventory
from ..operations.jobs import run_job
from ..protocol.errors import Forbidden
from ..protocol.values import fold
from ..provisioning.actor import Actor
from .base import ConsoleAdmin, has_permissions, staff_of

#: The permissions needed to delete a directory, which also deletes providers and erases or unlinks users.
_REQUIRED_PERMISSIONS = (
    "delete_directory",
    "delete_identityprovider",
    "erase_provisioneduser",
    "unlink_provisioneduser",
)
_MAX_REFUSALS_SHOWN = 10


class DeletionForm(forms.Form):
    """The form for deleting a directory, which asks whether to keep or erase its users' accounts.

    Staff must also type the directory's name to confirm.
    """

    users = forms.ChoiceField(
        label=_("What should happen to the users' accounts?"),
        choices={
            "keep": _("Keep the accounts as local accounts, which no provider can disable"),
            "erase": _(
                "Erase the accounts that belong only to this customer, and remove the directory's other "
                "users from the customer's organisation"
            ),
        },
        widget=forms.RadioSelect,
    )
    name = forms.CharField(widget=forms.TextInput({"autocomplete": "off"}))

    def __init__(self, directory: Directory, request: HttpRequest) -> None:
        super().__init__(request.POST if request.method == "POST" else None)
        self.expected = directory.title
        self.fields["name"].label = gettext("To confirm, type the directory's name: %(name)s") % {
            "name": self.expected
        }

    def clean_name(self) -> str:
        if fold(self.cleaned_data["name"]).split() != fold(self.expected).split():
            raise ValidationError(gettext("That is not this directory's name. Nothing was deleted."))
        return self.expected


class DirectoryDeletionAdmin(ConsoleAdmin):
    """An admin whose delete page deletes a directory through a job that can span several requests."""

    def has_delete_permission(self, request: HttpRequest, obj: Directory | None = None) -> bool:
        return has_permissions(request, *_REQUIRED_PERMISSIONS)

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: object = None) -> HttpResponse:
        """Ask staff to confirm a directory's deletion by typing its name, then start deleting it.

        A deletion that does not finish within one request is continued from the same page.
        """
        if not self.has_delete_permission(request):
            raise PermissionDenied
        if self.get_object(request, object_id) is None:  # Maintenance may have finished it.
            messages.info(request, _("This directory does not exist. It may already have been deleted."))
            return HttpResponseRedirect(self.url("directory_changelist"))
        directory = self.viewable(request, object_id)
        job, form = (
            directory.jobs.filter(kind=Job.Kind.DELETE_DIRECTORY).first(),
            DeletionForm(directory, request),
        )
        if job is None and form.is_valid():
            job = self._begin(request, directory, form)
        if job and request.method == "POST":
            return self._continue(request, job)
        title = _("Delete %(name)s") % {"name": directory.title}
        shown = {"directory": directory, "is_under_way": bool(job), "inventory": inventory(directory)}
        return self.page(request, "delete_directory", title, form=form, **shown)

    def _begin(self, request: HttpRequest, directory: Directory, form: DeletionForm) -> Job | None:
        """Create the job that deletes the directory. If refused, add a form error and return None."""
        staff, users = staff_of(request), form.cleaned_data["users"]
        try:
            check_directory(staff, directory)
            return atomically(lambda: begin_deletion(Actor.staff(staff), directory, users))
        except Forbidden as error:
            form.add_error(None, error.detail)
        except ValidationError as error:
            form.add_error(None, error.messages)
        return None

    def _continue(self, request: HttpRequest, job: Job) -> HttpResponse:
        """Run a directory's deletion job for a short time, and show any refusals as error messages.

        Redirect to the list of directories if the deletion has finished, and otherwise back to this page.
        """
        progress = run_job(job, briefly=True)
        for refusal in progress.refusals[:_MAX_REFUSALS_SHOWN]:
            messages.error(request, _("The directory cannot be deleted yet. %(why)s") % {"why": refusal})
        if Directory.objects.filter(pk=job.directory_id).exists():
            return HttpResponseRedirect(request.path)
        messages.success(request, _("The directory was deleted."))
        return HttpResponseRedirect(self.url("directory_changelist"))
