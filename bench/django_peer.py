"""Django's admin on the benchmark's posts. Run as a script, it makes the tables and a member of staff."""

import os

import django
from django.conf import settings
from django.contrib import admin
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import models
from django.urls import path

settings.configure(
    SECRET_KEY="only for the benchmark",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    STATIC_URL="/static/",
    INSTALLED_APPS=[f"django.contrib.{app}" for app in ("admin", "auth", "contenttypes", "sessions", "messages")],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
        "django.contrib.messages.middleware.MessageMiddleware",
    ],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "posts.db", "CONN_MAX_AGE": None}},
    TEMPLATES=[
        {
            "BACKEND": "django.template.backends.django.DjangoTemplates",
            "APP_DIRS": True,
            "OPTIONS": {
                "context_processors": [
                    "django.template.context_processors.request",
                    "django.contrib.auth.context_processors.auth",
                    "django.contrib.messages.context_processors.messages",
                ]
            },
        }
    ],
)
django.setup()


class Post(models.Model):
    title = models.TextField()
    body = models.TextField()
    status = models.TextField()
    views = models.IntegerField()

    class Meta:
        app_label = "auth"
        db_table = "posts"
        managed = False


admin.site.register(
    Post, list_display=("id", "title", "status", "views"), search_fields=("title", "body"), list_per_page=30, ordering=("id",)
)
urlpatterns = [path("admin/", admin.site.urls)]
application = get_wsgi_application()


def add_staff() -> None:
    from django.contrib.auth.models import Permission, User
    from django.contrib.contenttypes.models import ContentType

    call_command("migrate", verbosity=0)
    user = User.objects.create_user("staff", password=os.environ["PASSWORD"], is_staff=True)
    kind = ContentType.objects.get_for_model(Post)
    user.user_permissions.set(
        Permission.objects.create(codename=f"{action}_post", content_type=kind) for action in ("view", "add", "change", "delete")
    )


if __name__ == "__main__":
    add_staff()
