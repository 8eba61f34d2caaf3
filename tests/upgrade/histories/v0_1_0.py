from scim_provisioning.provisioning import providers

from .common import print_facts

print_facts(providers)
