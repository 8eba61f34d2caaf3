"""Run scim2-tester against a server on loopback: check_server.py BASE_URL TOKEN SEED...

Users and Groups are checked as the tester ships, with no exemption. Memberships need the allowances below.
"""

import sys
from contextlib import ExitStack
from datetime import UTC, datetime
from typing import Any
from unittest import mock

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import Status, check_server, filling

_EMPTY = "it sends {} for a free-form object and wants it back, but that is unassigned (RFC 7643 §2.5)"
_DEFAULT = "it wants a removed flag absent, but the flag returns to its default, false (RFC 7643 §2.4)"
EXEMPT = {
    ("Membership", "check_add_attribute", "attributes"): _EMPTY,
    ("Membership", "check_replace_attribute", "attributes"): _EMPTY,
    ("Membership", "check_remove_attribute", "primary"): _DEFAULT,
    ("Membership", "check_remove_attribute", "disabled"): _DEFAULT,
}


def with_real_times() -> ExitStack:
    """Patch the tester to generate real times, and return the stack that undoes the patch.

    It fills a dateTime with a UUID (against RFC 7643 §2.3.5), then rejects its own request.
    """
    original, stack = filling.generate_random_value, ExitStack()

    def generate(context: Any, path: Any, **options: Any) -> Any:
        value, binding = original(context, path, **options), path.resolve()
        is_time = value is not None and binding is not None and binding.target_type is datetime
        return datetime.fromtimestamp(context.random.randrange(2**31), UTC) if is_time else value

    for name, module in list(sys.modules.items()):
        if name.startswith("scim2_tester") and hasattr(module, "generate_random_value"):
            stack.enter_context(mock.patch.object(module, "generate_random_value", generate))
    return stack


def main(base: str, token: str, *seeds: str) -> int:
    def check(seed: str, *types: str) -> list[Any]:
        http = Client(base_url=base, headers={"Authorization": f"Bearer {token}"}, trust_env=False)
        return check_server(SyncSCIMClient(http), seed=int(seed), resource_types=list(types))

    passed = failed = exempt = 0
    for seed in seeds:
        results = check(seed, "User", "Group")
        with with_real_times():
            results += check(seed, "Membership")
        checked = {result.resource_type for result in results if result.status != Status.SKIPPED}
        for name in sorted({"User", "Group", "Membership"} - checked):
            failed += 1
            print(f"FAIL seed {seed}: no check of {name} ran")
        for result in results:
            if result.status not in (Status.ERROR, Status.CRITICAL, Status.DEVIATION):
                passed += result.status != Status.SKIPPED
            elif reason := EXEMPT.get((result.resource_type, result.title, result.attribute)):
                exempt += 1
                print(f"exempt: {result.title} of {result.resource_type}.{result.attribute}: {reason}")
            else:
                failed += 1
                print(f"FAIL seed {seed}, {result.resource_type}, {result.title}: {result.reason}")
    print(f"scim2-tester: {passed} passed, {failed} failed, {exempt} skipped")
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
