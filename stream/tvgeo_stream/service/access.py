"""Who may ask: anyone on this machine, or whoever holds the bearer token."""

import hmac
import re
from dataclasses import dataclass, field

from tvgeo_schemas.errors import InputError
from tvgeo_stream.monitoring.address import Address

_TOKEN = re.compile(r"[!-~]{16,}")


@dataclass(frozen=True)
class Access:
    """Where the service listens, and the token that it asks for. Beyond loopback, a token is required."""

    address: Address
    token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.token is None and not self.address.is_loopback:
            raise InputError(
                f"{self.address} can be reached from other machines, so it needs a bearer token; "
                "set TVGEO_TOKEN, or listen on 127.0.0.1"
            )
        if self.token is not None and not _TOKEN.fullmatch(self.token):
            raise InputError(
                "the token must be 16 or more ASCII characters, without spaces; try `openssl rand -hex 32`"
            )

    def accepts(self, authorization: str) -> bool:
        if self.token is None:
            return True
        scheme, _, offered = authorization.partition(" ")
        matches = hmac.compare_digest(offered.strip().encode(errors="replace"), self.token.encode())
        return matches and scheme.lower() == "bearer"

    def answers_to(self, host_header: str) -> bool:
        """Whether a request with this Host header may be answered.

        Without a token it must name loopback, or a web page could read the answers by pointing its own name
        there.
        """
        host = re.sub(r":\d+$", "", host_header).strip("[]").lower()
        return self.token is not None or Address(host, 0).is_loopback
