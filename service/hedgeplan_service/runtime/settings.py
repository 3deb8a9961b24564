"""How a server is set up."""

import ipaddress
from dataclasses import dataclass
from typing import Self


class StartupError(Exception):
    """The server cannot start. The message is for its operator."""


@dataclass(frozen=True)
class Address:
    """Where to listen. Port 0 takes any free port."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read HOST:PORT, with an IPv6 host in brackets."""
        host, _, port = text.rpartition(":")
        if not host or not port.isdecimal() or int(port) > 65_535:
            raise StartupError(
                f"{text!r} is not an address; write HOST:PORT, as in 127.0.0.1:50051"
            )
        return cls(host.strip("[]"), int(port))

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can connect."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Settings:
    """The options of `hedgeplan serve`, which documents them."""

    grpc: Address
    http: Address
    workers: int
    threads: int
    max_call_seconds: float
    drain_seconds: float
    allow_unauthenticated: bool

    def __post_init__(self) -> None:
        for address in (self.grpc, self.http):
            if not address.is_loopback and not self.allow_unauthenticated:
                raise StartupError(
                    f"anyone who can reach {address} could use this server; "
                    "pass --allow-unauthenticated if that is intended"
                )
