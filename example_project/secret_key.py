import os
import secrets
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile


def stored_secret_key(path: Path) -> str:
    """Return the secret key stored in a file, generating the file on first use.

    This keeps the key out of the repository.
    """
    if not path.exists():
        with NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            # If several workers start together, only one link succeeds, and they all read that file.
            os.link(draft.name, path)
    return path.read_text()
