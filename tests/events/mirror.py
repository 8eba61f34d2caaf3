"""What a subscriber that knows only its events believes, beside what is stored."""

from collections import defaultdict

from scim_provisioning.models import Membership, ProvisionedGroup, ProvisionedUser
from scim_provisioning.models.user_rules import may_log_in


def believed(events):
    users, groups, members = {}, {}, defaultdict(set)
    for event in events:
        kind, data = event["type"], event["data"]
        if kind.startswith("user."):
            user = data["user"]
            old = data["changes"].get("account", {}).get("old")
            if old and old in users:
                del users[old]
                for accounts in members.values():
                    accounts |= {user["account"]} if old in accounts and user["account"] else set()
                    accounts.discard(old)
            if user["account"]:
                users[user["account"]] = (
                    user["id"],
                    user["user_name"],
                    data["provider"]["slug"],
                    user["may_log_in"],
                )
        elif kind.startswith("group.members_"):
            change = (
                members[data["group"]["id"]].update
                if "added" in kind
                else members[data["group"]["id"]].difference_update
            )
            change(each["account"] for each in data["users"])
        elif kind.startswith("group."):
            groups[data["group"]["id"]] = None if kind == "group.deleted" else data["group"]["display_name"]
    return (
        users,
        {key: name for key, name in groups.items() if name},
        {(account, group) for group, accounts in members.items() for account in accounts},
    )


def stored():
    users = ProvisionedUser.objects.exclude(account=None).select_related("provider").in_bulk()
    groups = ProvisionedGroup.objects.filter(live=True).in_bulk()
    return (
        {
            str(u.account_id): (u.public_id, u.user_name, u.provider.slug, may_log_in(u))
            for u in users.values()
        },
        {group.scim_id: group.display_name for group in groups.values()},
        {
            (str(users[user].account_id), groups[group].scim_id)
            for user, group in Membership.objects.pairs(list(users))
        },
    )


def last_access(events):
    """Return the last state that access.changed reported, by directory and account."""
    return {
        (event["data"]["directory"]["slug"], event["data"]["access"]["account"]): event["data"]["access"]
        for event in events
        if event["type"] == "access.changed"
    }


def roles_believed(events):
    """Return the roles that the example's adapter would store after these events."""
    return {key: access["role"] for key, access in last_access(events).items() if access["may_log_in"]}
