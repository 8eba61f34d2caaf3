import os

from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "example_project.settings")
# Under ASGI each request has its own thread, so a persistent database connection would never be reused.
os.environ.setdefault("CONN_MAX_AGE", "0")
application = get_asgi_application()
