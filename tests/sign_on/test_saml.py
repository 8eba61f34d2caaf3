"""Whole SAML logins, with a response that the test signs."""

from base64 import b64encode
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from django.test import Client
from onelogin.saml2.utils import OneLogin_Saml2_Utils

from tests.support import account

from .support import logged_in, pair, reason

HOST = "site.example.com"
RESPONSE = """<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol"
 xmlns:s="urn:oasis:names:tc:SAML:2.0:assertion" ID="r" Version="2.0" IssueInstant="{now}">
<s:Issuer>urn:idp</s:Issuer>
<p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>
<s:Assertion ID="a{uid}" Version="2.0" IssueInstant="{now}"><s:Issuer>urn:idp</s:Issuer>
<s:Subject><s:NameID>kim@example.com</s:NameID>
<s:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
<s:SubjectConfirmationData NotOnOrAfter="{end}"/></s:SubjectConfirmation></s:Subject>
<s:Conditions NotOnOrAfter="{end}"/>
<s:AuthnStatement AuthnInstant="{now}"><s:AuthnContext>
<s:AuthnContextClassRef>urn:password</s:AuthnContextClassRef></s:AuthnContext></s:AuthnStatement>
<s:AttributeStatement><s:Attribute Name="urn:oasis:names:tc:SAML:attribute:subject-id">
<s:AttributeValue>{uid}</s:AttributeValue></s:Attribute></s:AttributeStatement>
</s:Assertion></p:Response>"""


@pytest.fixture
def saml(issuer, settings):
    """Configure SAML apps, and return a function that logs in to one with a signed response.

    Two organisations' apps have no `provider_id`, so allauth calls both `saml`.
    """
    now, name = datetime.now(UTC), x509.Name.from_rfc4514_string("CN=idp")
    end = now + timedelta(hours=1)
    builder = x509.CertificateBuilder(name, name, issuer.key.public_key(), 1, now, end)
    certificate = builder.sign(issuer.key, hashes.SHA256()).public_bytes(Encoding.PEM).decode()
    key = issuer.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    idp = {"entity_id": "urn:idp", "sso_url": "https://idp.example.com/", "x509cert": certificate}
    options = {"idp": idp, "advanced": {"reject_idp_initiated_sso": False}}
    apps = [{"client_id": each, "settings": options} for each in ("saml-client", "rival")]
    apps += [{"client_id": "urn:idp-client", "provider_id": "urn:idp", "settings": options}]
    settings.SOCIALACCOUNT_PROVIDERS, settings.ALLOWED_HOSTS = {"saml": {"APPS": apps}}, ["testserver", HOST]

    def visit(organisation, uid):
        xml = RESPONSE.format(uid=uid, now=f"{now:%Y-%m-%dT%H:%M:%SZ}", end=f"{end:%Y-%m-%dT%H:%M:%SZ}")
        signed = b64encode(OneLogin_Saml2_Utils.add_sign(xml, key, certificate)).decode()
        client = Client(HTTP_HOST=HOST)
        accepted = client.post(f"/accounts/saml/{organisation}/acs/", {"SAMLResponse": signed})
        return client.get(accepted.url), logged_in(client)

    return visit


def test_a_login_lands_by_its_subject_id(idp, saml):
    pair(idp, "urn:idp")
    user = idp.user("kim", externalId="1001")

    assert saml("urn:idp-client", "1001")[1] == account(user)
    assert reason(saml("urn:idp-client", "1002")[0]) == "unassigned"


def test_another_organisations_app_with_the_same_id_is_refused(idp, saml, configure):
    configure(ALLAUTH_ALLOW_OTHER_LOGINS=True)
    pair(idp, "saml")
    user = idp.user("kim", externalId="1001")
    assert saml("saml-client", "1001")[1] == account(user)

    response, visitor = saml("rival", "1001")

    assert (reason(response), visitor) == ("unpaired", None)
