import re

from django.test import Client
from django.urls import reverse

from scim_provisioning.contrib.portal.links import create_link
from scim_provisioning.models import IdentityProvider
from tests.support import Idp, ok


class Browser(Client):
    """A customer's browser. It sends the CSRF token as a real one would."""

    def __init__(self, directory=None):
        super().__init__(enforce_csrf_checks=True)
        self.cookies["csrftoken"] = "c" * 32
        if directory:
            self.slug = directory.slug
            self.link, url = create_link(directory)
            assert self.open(url).status_code == 302

    def send(self, url, data=None):
        return self.post(url, {"csrfmiddlewaretoken": self.cookies["csrftoken"].value, **(data or {})})

    def open(self, url):
        return self.send(reverse("scim_portal:open"), {"key": url.partition("key=")[2]})

    def url(self, name, *args):
        return reverse(f"scim_portal:{name}", args=[self.slug, *args])

    def read(self, name, /, *args, **query):
        response = self.get(self.url(name, *args), query, follow=True)
        assert response.status_code == 200
        return response.text

    def submit(self, name, /, *args, **data):
        return self.send(self.url(name, *args), data)


def secret_in(response):
    return re.search(r'id="scim-secret" type="text" value="([^"]+)"', response.text)[1]


def begin_switch(browser, provider, kind="okta"):
    """Start a switch in the portal, test the new provider's connection, and return that provider."""
    secret = secret_in(browser.submit("switch", provider.pk, kind=kind))
    idp = Idp(IdentityProvider.objects.get(replaces=provider).slug)
    idp.credential.delete()
    idp.token = secret
    ok(idp.get("/Users"))
    return idp
