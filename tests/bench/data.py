"""The made-up addresses and their categories. Nothing is ever sent to them.

All but those in 2001:db8::/32 are IPv4 from 11.0.0.0 to 99.255.255.255, which holds no special-purpose range and none
of the public services that IRDB protects. The remainder of an address divided by four tells its use, so that a reply
can be judged by itself:

0. the addresses that a database is filled with;
1. their neighbours, which are reported only to be retracted;
2. the random ones that load.lua reports;
3. newcomers, which the benchmark reports and then looks for.
"""

import random
import socket
import time
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TypeVar

HOUR, DAY = 3_600, 86_400
OCTETS = range(11, 100)
EXPONENTIAL, LINEAR = "brute_force", "scanner"
COMMON_CATEGORIES = (EXPONENTIAL, "web_attack", "spam", LINEAR)
RARE_CATEGORY = "malware_c2"
COUNTRIES = ("US", "DE", "BR")
UNREPORTED = "55.55.55.57"
# The first sends the load, and the second is there to agree with it.
REPORTER, WITNESS = "bench-reporter", "bench-witness"

T = TypeVar("T")


def dotted(number: int) -> str:
    return socket.inet_ntoa(number.to_bytes(4))


def key(address: str) -> bytes:
    """As the database stores it."""
    return b"\0\0\0\0\0\0\0\0\0\0\xff\xff" + socket.inet_aton(address)


def timestamp(unix: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(unix))


def _numbers(remainder: int) -> range:
    return range((OCTETS.start << 24) + remainder, OCTETS.stop << 24, 4)


@cache
def addresses(count: int) -> list[str]:
    """Distinct, in random order, and the same in every run."""
    return [dotted(number) for number in random.Random(7).sample(_numbers(0), count)]


def newcomers() -> Iterator[str]:
    """Distinct, in random order, and in no database yet."""
    chance, numbers, given = random.Random(8), _numbers(3), set()
    while True:
        number = chance.choice(numbers)
        if number not in given:
            given.add(number)
            yield dotted(number)


def neighbour(address: str) -> str:
    """The odd address after a reported one."""
    return dotted(int.from_bytes(socket.inet_aton(address)) + 1)


def is_from_wrk(entry: str) -> bool:
    return "/" not in entry and int.from_bytes(socket.inet_aton(entry)) in _numbers(2)


def lines(items: Iterable[str]) -> bytes:
    return ("\n".join(items) + "\n").encode()


def category(index: int) -> str:
    return RARE_CATEGORY if index % 10_000 == 5_001 else COMMON_CATEGORIES[index % len(COMMON_CATEGORIES)]


def chunks(items: list[T], size: int) -> Iterator[list[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))
