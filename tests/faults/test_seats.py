import itertools
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

LIMIT = 10
SET_UP = f"""
from example_project.people.models import Organisation
from scim_provisioning import tenants
Organisation.objects.create(slug="seated", name="Seated", seats={LIMIT})
directory = tenants.ensure_directory("seated", allowed_domains=["seated.example"])
for _ in range(2):
    print(tenants.issue_token(tenants.create_provider(directory))[1])
"""
USED = """
from django.contrib.auth.models import User
from example_project.people.models import Member
enabled = User.objects.filter(username__endswith="@seated.example", is_active=True)
print(Member.objects.filter(organisation__slug="seated").count(), enabled.count())
"""


def test_the_seat_limit_holds_under_four_workers(site, servers):
    """In each round, creates, Bulk, reactivations and returns of two providers race for the free seats."""
    tokens, chance = site.manage("shell", "-v0", "-c", SET_UP).split(), random.Random(0)
    turns, numbers = itertools.cycle(servers), itertools.count()

    def call(token, *request):
        return next(turns).call(token, *request)[:2]

    def new():
        return {"userName": f"u{next(numbers)}@seated.example"}

    def statuses(token, *request):
        status, reply = call(token, *request)
        return [int(each["status"]) for each in reply["Operations"]] if request[1] == "/Bulk" else [status]

    def empty():
        """Remove everybody, and yield the requests that would bring each back."""
        for token in tokens:
            for user in call(token, "GET", "/Users?filter=active+eq+true")[1]["Resources"]:
                path = f"/Users/{user['id']}"
                if chance.random() < 0.5:
                    assert call(token, "PATCH", path, {"active": False})[0] == 200
                    yield partial(statuses, token, "PATCH", path, {"active": True})
                else:
                    assert call(token, "DELETE", path)[0] == 204
                    yield partial(statuses, token, "POST", "/Users", {"userName": user["userName"]})

    for _round in range(6):
        requests = list(empty())
        for token in tokens:
            posts = [{"method": "POST", "path": "/Users", "data": new()} for _ in range(3)]
            requests += [partial(statuses, token, "POST", "/Bulk", {"Operations": posts})]
            requests += [partial(statuses, token, "POST", "/Users", new()) for _ in range(5)]
        chance.shuffle(requests)
        with ThreadPoolExecutor(8) as pool:
            answers = Counter(status for each in pool.map(lambda send: send(), requests) for status in each)

        assert (answers[200] + answers[201], set(answers) - {200, 201}) == (LIMIT, {403})
    assert site.manage("shell", "-v0", "-c", USED) == f"{LIMIT} {LIMIT}"
