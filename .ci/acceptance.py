"""Run the conversation cases, both outside checkers and the plan check on DATABASE_URL's database."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.servers import ROOT, Site

SHARED = ROOT.parent / "shared"
CASES = SHARED / "cases"
STATIC_TOKEN = "a-static-token-for-the-acceptance-run"


def main() -> None:
    def run(*command: object) -> None:
        subprocess.run([sys.executable, *map(str, command)], check=True)

    def replay(mount: str, token: str, pattern: str) -> None:
        files = sorted(CASES.glob(pattern))
        if not files:
            sys.exit(f"No case file in {CASES} matches {pattern}.")
        print(f"{pattern} at {mount}: ", end="", flush=True)
        run(SHARED / "tools/replay.py", origin + mount, token, *files)
        unplayed.difference_update(files)

    unplayed = set(CASES.rglob("*.json"))
    if not unplayed:
        sys.exit(f"There are no conversation cases in {CASES}.")
    with TemporaryDirectory() as directory, Site(Path(directory)) as site:
        origin = site.serve(workers=2, AUTH_SECRET=STATIC_TOKEN).origin
        standard = site.provider("standard")
        with_body = site.provider("with-body", "--option", "group_patch_body=true")
        shared = site.provider("azure", "--preset", "shared-directory", "--kind", "entra")
        replay("/scim/v2", standard, "connectors/*.json")
        replay("/scim/v2", standard, "lifecycles/any.json")
        for kind in ("entra", "okta"):
            token = site.provider(kind, "--kind", kind)
            replay("/scim/v2", token, "lifecycles/any.json")
            replay("/scim/v2", token, f"lifecycles/{kind}.json")
        replay("/scim/v2", STATIC_TOKEN, "contracts/static-token.json")
        replay("/scim_v2", with_body, "contracts/soft-delete.json")
        replay("/scim_v2", site.provider("soft", "--preset", "soft-delete"), "contracts/soft-delete.json")
        replay("/azure/scim", shared, "contracts/shared-directory.json")
        iam = site.provider("iam", "--preset", "iam")
        replay("/webservice/scim2/v1", iam, "contracts/iam-*.json")
        replay("/soffid/webservice/scim2/v1", iam, "lifecycles/iam.json")
        if unplayed:
            sys.exit(f"No pattern replays these cases: {', '.join(sorted(map(str, unplayed)))}")
        run(ROOT / ".ci/check_server.py", f"{origin}/scim/v2", site.provider("tester"), 1, 2, 3)
        run(
            "-m",
            "scim_sanity",
            "probe",
            f"{origin}/scim/v2",
            "--token",
            with_body,
            "--strict",
            "--i-accept-side-effects",
        )
        print(site.manage("scim_verify"), flush=True)
        subprocess.run([sys.executable, "-m", "benchmarks.plans"], env=site.env, check=True)


if __name__ == "__main__":
    main()
