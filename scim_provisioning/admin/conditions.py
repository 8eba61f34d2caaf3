"""The conditions on users and groups that actions, list filters and the review queue share."""

from django.db.models import Q

from ..models import Hold
from ..models.user_rules import has_account

DELETED = Q(deleted_at__isnull=False)
LOCKED = Q(locked_at__isnull=False)
HAS_ACCOUNT = has_account() & Q(erased_at=None)
UNREVIEWED = Q(reviewed_at=None)
ON_HOLD = Q(pk__in=Hold.objects.values("user"), live=True)
EXTERNAL_ID_REPLACED = Q(pk__in=Hold.objects.filter(reason=Hold.Reason.OTHER_ID).values("user"), live=True)
