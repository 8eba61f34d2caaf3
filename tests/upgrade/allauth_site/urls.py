from django.urls import include, path

from example_project.urls import urlpatterns as site_patterns

urlpatterns = [path("sso/", include("allauth.urls")), *site_patterns]
