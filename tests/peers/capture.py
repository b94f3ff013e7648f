"""A packet capture file, made without a network."""

import ipaddress
import struct
from collections.abc import Iterable

from harness.lab import SERVER

RAW_IP = 101
UDP = 17


def datagrams_from(sources: Iterable[str]) -> bytes:
    """One datagram from each address to the server. Checksums are left at zero."""
    header = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, RAW_IP)
    packets = [_packet(source) for source in sources]
    return header + b"".join(struct.pack("<IIII", 1_700_000_000, 0, len(it), len(it)) + it for it in packets)


def _packet(source: str) -> bytes:
    sender = ipaddress.ip_address(source)
    ends = sender.packed + ipaddress.ip_address(SERVER[sender.version]).packed
    datagram = struct.pack("!HHHH", 50000, 3000, 12, 0) + b"ping"
    if sender.version == 4:
        return struct.pack("!BBHIBBH", 0x45, 0, 20 + len(datagram), 0, 64, UDP, 0) + ends + datagram
    return struct.pack("!IHBB", 6 << 28, len(datagram), UDP, 64) + ends + datagram
