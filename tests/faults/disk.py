"""Fills the tmpfs of the `small_disk` fixture."""

import errno
from pathlib import Path

import pytest

from harness.memory import MIB


def fill(path: Path) -> None:
    with path.open("wb", buffering=0) as filler, pytest.raises(OSError) as failure:
        for _ in range(128):
            filler.write(bytes(MIB))
    assert failure.value.errno == errno.ENOSPC
