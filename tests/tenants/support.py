from example_project.people.adapter import OrganisationAdapter
from example_project.people.models import Member, Organisation
from scim_provisioning import tenants
from scim_provisioning.errors import Forbidden
from tests.support import Idp, group_row


def tenant(key, **details):
    """Create a provider in a new directory, whose domain is example.com."""
    directory = tenants.ensure_directory(key, name=key.title(), allowed_domains=["example.com"])
    return Idp(tenants.create_provider(directory, **details).slug)


def join(key, account, role):
    """Put an account in one of the example site's organisations, or change its role, as the site would."""
    organisation = Organisation.objects.get_or_create(slug=key, defaults={"name": key.title()})[0]
    Member.objects.update_or_create(organisation=organisation, account=account, defaults={"role": role})
    return account


def map_group(idp, group, role):
    tenants.map_role(idp.provider.directory, group_row(group), role)


def members(key):
    """Return the role of each of the tenant's people, from the example site's own table."""
    rows = Member.objects.filter(organisation__slug=key).select_related("account")
    return {row.account.get_username().partition("@")[0]: row.role for row in rows}


class Recorder(OrganisationAdapter):
    calls = []
    refuses = None

    def follows_access(self, directory):
        return True

    def access_changed(self, states):
        super().access_changed(states)
        if Recorder.refuses and any(map(Recorder.refuses, states)):
            raise Forbidden("The site says no.")
        self.calls.append(states)


def heard():
    """Return a summary of each state that the hook has been given since the last call."""
    states = [state for call in Recorder.calls for state in call]
    Recorder.calls.clear()
    return [
        (
            state.account.get_username().partition("@")[0],
            state.directory.slug,
            "in" if state.may_log_in else "out" if state.is_member else "gone",
            *state.roles,
            *(group.display_name for group in state.groups),
        )
        for state in states
    ]
