"""Time what one webhook adds to a write, and how fast one worker delivers.

python -m benchmarks.subscriber
"""

import sys
import time
from collections import defaultdict
from contextlib import ExitStack
from statistics import median

from tests.events.receiver import SECRET, Receiver

from .harness import python, start_site
from .scale import SMALL, Directory

ROUNDS, MOST_COST = 300, 1.15


def main() -> int:
    with ExitStack() as stack:
        receiver = stack.enter_context(Receiver())
        webhook = {"WEBHOOK_URL": receiver.url, "WEBHOOK_SECRET": SECRET}
        plain, subscribed = (Directory(start_site(stack, SMALL, **env), SMALL) for env in ({}, webhook))
        samples = defaultdict(list)
        for number in range(ROUNDS):
            for directory in (plain, subscribed) if number % 2 else (subscribed, plain):
                for name, elapsed in directory.writes(number):
                    samples[name, directory].append(elapsed)
        start = time.perf_counter()
        python(subscribed.site.url, "manage.py", "scim_deliver", **webhook)
        delivered = len(receiver.taken) / (time.perf_counter() - start)
    print("| operation (ms) | no subscriber | one subscriber | ratio |\n| --- | --- | --- | --- |")
    worst = 0.0
    for name in dict.fromkeys(name for name, _ in samples):
        before, after = median(samples[name, plain]), median(samples[name, subscribed])
        worst = max(worst, after / before)
        print(f"| {name} | {before:.2f} | {after:.2f} | {after / before:.2f} |")
    created = 1000 / median(samples["create", plain])
    print(
        f"\nOne worker delivered {len(receiver.taken)} events at {delivered:.0f} a second, start-up included."
    )
    print(f"One web worker takes {created:.0f} creates a second.")
    return int(worst > MOST_COST or delivered < created)


if __name__ == "__main__":
    sys.exit(main())
