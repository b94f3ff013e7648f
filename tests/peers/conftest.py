"""Fetches the programs that this suite needs. Its tests run on a network that has no way out."""

import pytest

from harness import packages


@pytest.fixture(scope="session", autouse=True)
def fetched():
    """Before any test has joined that network, from which the mirror cannot be reached."""
    for package in packages.ALL:
        packages.unpacked(package)
