"""Whose analyses are stored, where, and how much of them."""

from __future__ import annotations

import hashlib
import ipaddress
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs

from mrf_core.errors import InputError
from mrf_core.workspace.jobs.limits import is_public, positive_variable

KEEP_VARIABLE = "MRF_PPM_KEEP"
FOLDER_VARIABLE = "MRF_PPM_STORE"
LIMIT_VARIABLE = "MRF_PPM_STORE_MB"
QUOTA_VARIABLE = "MRF_PPM_QUOTA_MB"
OWN, EVERYONE, NOTHING = MODES = ("own", "everyone", "nothing")
DEFAULT_LIMIT_MB, DEFAULT_QUOTA_MB = 2000, 100
_SIGNS_OF_A_PROXY = ("forwarded", "x-forwarded", "x-real-ip", "via")


@dataclass(frozen=True)
class Policy:
    mode: str = NOTHING
    root: Path = Path()
    limit_bytes: int = DEFAULT_LIMIT_MB * 10**6
    quota_bytes: int | None = None  # for each visitor

    @classmethod
    def from_environment(cls) -> Policy:
        mode = os.environ.get(KEEP_VARIABLE, "").strip() or (EVERYONE if is_public() else OWN)
        if mode not in MODES:
            raise InputError(f"{KEEP_VARIABLE} is {mode!r}. Use one of: {', '.join(MODES)}.")
        root = os.environ.get(FOLDER_VARIABLE) or platformdirs.user_data_path("mrf-ppm") / "store"
        limit = positive_variable(LIMIT_VARIABLE, DEFAULT_LIMIT_MB) * 10**6
        quota = positive_variable(QUOTA_VARIABLE, DEFAULT_QUOTA_MB) * 10**6
        folder = Path(root).expanduser().resolve()
        return cls(mode, folder, limit, quota if mode == EVERYONE else None)

    def folder_for(self, token: str, is_owner: bool) -> Path | None:
        """A visitor's folder is named by a hash, so that a listing gives away no token."""
        if self.mode == EVERYONE:
            return self.root / hashlib.sha256(token.encode()).hexdigest()[:32]
        return self.root / OWN if self.mode == OWN and is_owner else None


def is_owner(listening_on: str | None, port: int, headers: Mapping[str, str]) -> bool:
    """Whether only this computer can reach the server, and a browser opened its very address.

    A proxy may rewrite Host and add no header, so the lack of its signs is not enough.
    """
    sent = {name.lower(): value for name, value in headers.items()}
    if is_public() or any(name.startswith(_SIGNS_OF_A_PROXY) for name in sent):
        return False
    # Origin is the page's address. A program can forge it, but not Connection, which nginx
    # writes itself: in lower case in the usual recipes, unlike any browser.
    address = f"http://{sent.get('host', '')}"
    if sent.get("origin") != address or "Upgrade" not in sent.get("connection", ""):
        return False
    try:
        asked_for = urlsplit(address)
        return (asked_for.port or 80) == port and all(
            host == "localhost" or ipaddress.ip_address(host or "").is_loopback
            for host in (listening_on, asked_for.hostname)
        )
    except ValueError:  # another name than localhost
        return False
