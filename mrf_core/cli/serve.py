"""`mrf-ppm serve`: starts the dashboard and opens it in a browser."""

import argparse
import errno
import ipaddress
import os
import socket
import threading
import time
import webbrowser
from importlib import import_module

from mrf_core.errors import InputError
from mrf_core.locations import app_folder
from mrf_core.workspace.jobs import kernels, limits
from mrf_core.workspace.keeping import policy

_USUAL_PORTS = range(8501, 8601)
_SECONDS_TO_EXIT = 5.0  # time to store a large run, and less than Docker waits
_PUBLIC_UPLOAD_MB = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--public",
        action="store_true",
        help="serve other people: listen on every network, store each visitor's analyses apart, "
        "and take the budgets from this machine or container",
    )
    parser.add_argument("--port", type=int, help="default: the first free one from 8501")
    parser.add_argument(
        "--host",
        help="the address to listen on; 0.0.0.0 lets other computers in (default: localhost)",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help=f"fits that run at once; others wait in line (default: {limits.DEFAULT_WORKERS})",
    )
    parser.add_argument(
        "--memory",
        type=int,
        metavar="MB",
        help=f"budget for all browsers' data and runs (default: {limits.DEFAULT_MEMORY_MB}, or "
        "less on a small machine)",
    )
    parser.add_argument(
        "--keep",
        choices=policy.MODES,
        help="whose analyses are stored on disk (default: own, which stores nothing if other "
        "computers are let in)",
    )


def run(args: argparse.Namespace) -> int:
    _pass_on("--workers", args.workers, limits.WORKERS_VARIABLE)
    _pass_on("--memory", args.memory, limits.MEMORY_VARIABLE)
    if args.public:
        os.environ[limits.PUBLIC_VARIABLE] = "1"
    if args.keep:
        os.environ[policy.KEEP_VARIABLE] = args.keep
    for settings in (limits.Limits, policy.Policy):
        settings.from_environment()  # refuses a bad variable now, and not on the first page
    host, no_browser = "localhost", args.no_browser
    if limits.is_public():
        host, no_browser = "0.0.0.0", True
        os.environ.setdefault("STREAMLIT_SERVER_MAX_UPLOAD_SIZE", str(_PUBLIC_UPLOAD_MB))
    host = host if args.host is None else args.host
    port = _choose_port(host, args.port)
    opener = threading.Thread(target=_announce, args=(host, port, no_browser))
    opener.daemon = True
    opener.start()
    try:
        _run_streamlit(host, port)
    finally:
        _leave_promptly()
    return 0


def _pass_on(flag: str, value: int | None, variable: str) -> None:
    if value is None:
        return
    if value < 1:
        raise InputError(f"{flag} is {value}. Give a whole number, 1 or more.")
    os.environ[variable] = str(value)


def _choose_port(host: str, wanted: int | None) -> int:
    if wanted is not None and not 1 <= wanted <= 65535:
        raise InputError(f"--port is {wanted}. Give a number from 1 to 65535.")
    if not host.strip():
        raise InputError("--host is empty. Use localhost, or 0.0.0.0 to let other computers in.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        try:
            socket.create_server((host, port), family=family).close()
        except OSError as error:
            # Windows refuses the ports that it has reserved, and those that others hold.
            is_reserved = error.errno == errno.EACCES and wanted is None
            if error.errno != errno.EADDRINUSE and not is_reserved:
                raise InputError(
                    f"Cannot listen on {host}, port {port}: {error.strerror}. "
                    "Check --host and --port."
                ) from None
        else:
            return port
    raise InputError(f"Port {port} is in use. Choose another with --port.")


def _run_streamlit(host: str, port: int) -> None:
    from streamlit.web.cli import main

    options = {
        "server.address": host,
        "server.port": port,
        # Together these leave out the e-mail prompt and the look-up of the public address.
        "server.headless": "true",
        "logger.hideWelcomeMessage": "true",
        "logger.level": "warning",
    }
    flags = [f"--{name}={value}" for name, value in options.items()]
    main(["run", str(app_folder() / "app.py"), *flags], standalone_mode=False)


def _announce(host: str, port: int, no_browser: bool) -> None:
    everywhere = host in ("0.0.0.0", "::")
    local = "localhost" if everywhere else host
    while not _is_listening(local, port):
        time.sleep(0.05)
    print(f"The dashboard is at {_url(local, port)}. Press Ctrl-C to stop it.", flush=True)
    if everywhere:
        others = " or ".join(_url(address, port) for address in _network_addresses())
        print(f"Anyone who can reach this computer can use it, with no password. {others}".strip())
    # The first page's libraries load while the browser loads Streamlit's.
    threading.Thread(target=import_module, args=["mrf_core.api"], daemon=True).start()
    if not no_browser:
        webbrowser.open(_url(local, port))


def _is_listening(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True


def _url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _network_addresses() -> list[str]:
    import psutil

    return [
        entry.address
        for entries in psutil.net_if_addrs().values()
        for entry in entries
        if entry.family == socket.AF_INET and not ipaddress.ip_address(entry.address).is_loopback
    ]


def _leave_promptly() -> None:
    """Ends the process even if storing the analyses hangs, as on a lost network drive."""
    kernels.stop_compiling()
    timer = threading.Timer(_SECONDS_TO_EXIT, os._exit, [0])
    timer.daemon = True
    timer.start()
