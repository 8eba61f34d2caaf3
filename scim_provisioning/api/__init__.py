"""The HTTP layer of the SCIM API: authentication, routes, request parsing and replies."""
