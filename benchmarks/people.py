import hashlib
import uuid
from typing import Any

ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"


def person(number: int, prefix: str = "Seed") -> dict[str, Any]:
    """Return an invented user with as many attributes as Entra ID's default mapping sends."""
    name = f"{prefix}.User{number:07}@example.com"
    address = {"streetAddress": "4 Dock Street", "locality": "Hull", "postalCode": "HU1 3DZ", "country": "GB"}
    return {
        "userName": name,
        "externalId": str(uuid.UUID(bytes=hashlib.md5(name.encode()).digest())),
        "active": True,
        "displayName": f"{prefix} User{number:07}",
        "title": "Buyer",
        "preferredLanguage": "en-GB",
        "name": {
            "formatted": f"{prefix} User{number:07}",
            "givenName": prefix,
            "familyName": f"User{number:07}",
        },
        "emails": [{"primary": True, "type": "work", "value": name.lower()}],
        "addresses": [
            {"primary": True, "type": "work", "formatted": "Floor 2", "region": "Yorkshire", **address}
        ],
        "phoneNumbers": [
            {"primary": True, "type": "work", "value": "+44 1632 960001"},
            {"primary": False, "type": "mobile", "value": "+44 7700 900001"},
        ],
        ENTERPRISE: {
            "employeeNumber": f"{number:07}",
            "department": "Supply",
            "costCenter": "2210",
            "organization": "Example Ltd",
            "division": "Europe",
        },
    }
