"""The portal's Seats page, which shows the seats in use and the users refused for lack of one."""

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from ....adapter import get_adapter
from ....models import Directory, Event
from ....models.event import EventQuerySet
from ....provisioning.seats import count_seats
from ..visitors import Visitor
from .base import READ, directory_page, paged, render_page


def _seat_refusals(directory: Directory) -> EventQuerySet:
    """Return the latest refusal event of each person refused at the seat limit who still has no seat."""
    return Event.objects.filter(review=Event.Review.SEATS, provider__directory=directory).brief()


def seat_summary(directory: Directory) -> dict[str, object] | None:
    """Return the directory's seat limit, seat count and whether it is full, or None without a limit."""
    if (limit := get_adapter().get_seat_limit(directory)) is None:
        return None
    count = count_seats(directory)
    return {"limit": limit, "count": count, "is_full": count.used >= limit}


@directory_page(READ)
def seats(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """Show the seats in use, and list the users who were refused because none was free."""
    if (summary := seat_summary(visitor.directory)) is None:
        raise Http404
    page = paged(request, _seat_refusals(visitor.directory))
    return render_page(request, visitor, "seats", _("Seats"), seats=summary, page=page)
