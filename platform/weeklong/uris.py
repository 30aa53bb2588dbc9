"""URIs as users give them, which may hold a password or a key."""

import re

# A secret key may hold slashes, so after `user:` the credentials reach as far as the last `@`.
_CREDENTIALS = re.compile(r"(://)(?:[^\s/:]+:\S*|[^\s/]*)@|(:/)[^\s/:]+:\S*@")
_SECRET_OPTION = re.compile(
    r"(?<=[?&])[\w-]*(?:key|secret|password|pwd|token|sig|credential)[\w-]*=[^&\s'\"]*&?", re.IGNORECASE
)
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")


def without_secrets(text: str) -> str:
    """Remove the user, the password and any option that holds a key from each URI in `text`."""
    return _SECRET_OPTION.sub("", _CREDENTIALS.sub(r"\1\2", text))


def looks_like_uri(text: str) -> bool:
    """Tell a URI from a path, even after `pathlib` has merged its two slashes."""
    return bool(_SCHEME.match(text))
