from django.contrib.auth import login
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.models import User
from django.contrib.auth.views import RedirectURLMixin
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.views.generic import FormView

from scim_provisioning.helpers import managed_by


def home(request: HttpRequest) -> HttpResponse:
    return render(request, "home.html", {"provider": managed_by(request.user)})


class SignUpForm(UserCreationForm):
    class Meta:
        model, fields = User, ("username", "email")


class SignUpView(RedirectURLMixin, FormView):
    """A sign-up page on which a guest creates an account. A real site would verify the email address."""

    form_class, template_name, next_page = SignUpForm, "registration/sign_up.html", "home"

    def form_valid(self, form: SignUpForm) -> HttpResponse:
        login(self.request, form.save())
        return HttpResponseRedirect(self.get_success_url())
