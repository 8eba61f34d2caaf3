"""A small example site that uses scim_provisioning."""
