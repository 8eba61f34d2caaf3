"""What a site did before its upgrade, in one module for each release.

Each runs under THAT release's code, so it may use the private names and the test helpers of that time. It
prints, as JSON, what the tests need to know.
"""
