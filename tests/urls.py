from django.contrib.auth.decorators import login_required
from django.http import HttpResponse, JsonResponse
from django.urls import path
from rest_framework.exceptions import AuthenticationFailed
from rest_framework_simplejwt.authentication import JWTAuthentication

from example_project.urls import urlpatterns as site_patterns


def site_api(request):
    """Serve the site's own API, which takes its users' JWTs."""
    try:
        return JsonResponse({"authenticated": JWTAuthentication().authenticate(request) is not None})
    except AuthenticationFailed:
        return HttpResponse(status=401)


urlpatterns = [
    *site_patterns,
    path("private/", login_required(lambda request: HttpResponse("private"))),
    path("api/me/", site_api),
]
