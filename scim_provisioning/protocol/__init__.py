"""The SCIM protocol, implemented on plain dictionaries. Nothing in this package imports Django."""
