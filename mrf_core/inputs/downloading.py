"""The one way that a file is taken from another machine: whole, in time and within a size."""

import ssl
import time
from http.client import HTTPException, IncompleteRead
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

import certifi

from mrf_core import __version__
from mrf_core.errors import InputError

SILENCE_SECONDS, FILE_SECONDS = 15.0, 300.0


class NotFound(InputError):
    """The server has no such file."""


class TooLarge(InputError):
    """The file is over the caller's limit."""


def download(url: str, name: str, max_bytes: int) -> bytes:
    """`name` is what the refusals call the file."""
    if not url.lower().startswith(("https://", "http://")):
        raise InputError(f"The address of {name} is not a web address.")
    try:
        content = _read(url, name, max_bytes)
    except TooLarge:
        raise
    except HTTPError as error:
        refusal = NotFound if error.code == 404 else InputError
        raise refusal(f"The server answered {error.code} for {name}.") from error
    except (OSError, HTTPException, ValueError) as error:
        reason = error.reason if isinstance(error, URLError) else error
        if isinstance(reason, TimeoutError):
            raise InputError(f"The request for {name} timed out.") from error
        if isinstance(reason, ssl.SSLCertVerificationError):
            raise InputError(
                f"The server's certificate for {name} is not trusted ({reason.verify_message}).",
                "Check this computer's date. If your network inspects its traffic, set "
                "SSL_CERT_FILE to its certificate. Or get the file in a browser, and give that.",
            ) from error
        if isinstance(reason, IncompleteRead):
            raise InputError(f"The reply with {name} was cut off.") from error
        raise InputError(f"The request for {name} failed ({reason}).") from error
    if not content.strip():
        raise InputError(f"The reply with {name} was empty.")
    return content


def _read(url: str, name: str, max_bytes: int) -> bytes:
    deadline, content = time.monotonic() + FILE_SECONDS, bytearray()
    too_large = TooLarge(f"The reply with {name} is too large: over {max_bytes / 1e6:g} MB.")
    request = Request(url, headers={"User-Agent": f"mrf-ppm/{__version__}"})
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())  # python.org's build for macOS has none
    with urlopen(request, timeout=SILENCE_SECONDS, context=context) as reply:
        promised = int(reply.headers.get("Content-Length", 0))
        if promised > max_bytes:
            raise too_large
        while chunk := reply.read1(65536):
            content += chunk
            if time.monotonic() > deadline:
                raise TimeoutError
            if len(content) > max_bytes:
                raise too_large
    if len(content) < promised:
        raise IncompleteRead(b"")
    return bytes(content)
