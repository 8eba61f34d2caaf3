from django.urls import URLPattern, URLResolver, include, path

from .views import activity, connection, entry, guests, people, roles, seats, switch

app_name = "scim_portal"

_of_provider = [
    path("", connection.connection, name="provider"),
    path("status/", connection.status, name="status"),
    path("token/", connection.token, name="token"),
    path("federate/", connection.federate, name="federate"),
    path("revoke/<int:credential>/", connection.revoke, name="revoke"),
    path("pause/", connection.pause, name="pause"),
    path("resume/", connection.resume, name="resume"),
    path("switch/", switch.begin, name="switch"),
    path("switch/review/", switch.review, name="switch_review"),
    path("switch/finish/", switch.finish, name="switch_finish"),
    path("switch/clear/", switch.clear, name="switch_clear"),
    path("switch/cancel/", switch.cancel, name="switch_cancel"),
    path("switch/result/", switch.result, name="switch_result"),
]
_of_directory: list[URLPattern | URLResolver] = [
    path("", connection.connection, name="connection"),
    path("choose/", connection.choose, name="choose"),
    path("alerts/", connection.alerts, name="alerts"),
    path("providers/<int:pk>/", include(_of_provider)),
    path("users/", people.users, name="users"),
    path("users/<int:pk>/", people.user, name="user"),
    path("users/not-sent/", people.not_sent, name="not_sent"),
    path("seats/", seats.seats, name="seats"),
    path("invitations/", guests.pending_invitations, name="invitations"),
    path("invitations/<int:pk>/send/", guests.send_again, name="send_invitation"),
    path("groups/", people.groups, name="groups"),
    path("groups/<int:pk>/", people.group, name="group"),
    path("groups/<int:pk>/role/", roles.group_role, name="group_role"),
    path("roles/", roles.roles, name="roles"),
    path("roles/value/", roles.value_role, name="value_role"),
    path("roles/name/", roles.name_role, name="name_role"),
    path("activity/", activity.activity, name="activity"),
    path("leave/", entry.leave, name="leave"),
]
urlpatterns = [
    path("", entry.home, name="home"),
    path("open/", entry.open_link, name="open"),
    path("invitation/", guests.invitation, name="invitation"),
    path("theme.css", entry.theme, name="theme"),
    path("for/<slug:slug>/", include(_of_directory)),
]
