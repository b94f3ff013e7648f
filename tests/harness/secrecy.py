"""Looking for secrets where none may be."""

import base64
import re
from collections.abc import Iterable
from urllib.parse import quote, quote_plus

from harness.service import Service

SECRET_NAME = re.compile(r"SECRET|TOKEN|PASSWORD|LICENSE_KEY")
# A token's first four random characters are its public prefix.
TOKEN = re.compile(r"irdb_(?:rep|con|adm|svc|key)_[A-Z2-7]{5,}")


def configured_secrets(service: Service) -> list[str]:
    return [value for name, value in service.env.items() if SECRET_NAME.search(name) and value]


def leaks(text: str, secrets: Iterable[str]) -> list[str]:
    """The lines of `text` that hold an API token, or one of `secrets` in a common encoding."""
    spellings = set(TOKEN.findall(text))
    for secret in secrets:
        spellings |= {secret, quote(secret, safe=""), quote_plus(secret), base64.b64encode(secret.encode()).decode()}
    found = [spelling for spelling in spellings if spelling in text]
    return [line[:1000] for line in text.splitlines() if any(spelling in line for spelling in found)] if found else []


def assert_no_secret_in_log(service: Service) -> None:
    assert leaks(service.log_text(), configured_secrets(service)) == []
