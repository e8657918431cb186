"""The HTTP server, and the checks that every request must pass."""

import asyncio
import errno
import fnmatch
import ipaddress
import secrets
import socket
from importlib import resources
from pathlib import PurePath

from aiohttp import web

from backcloth.errors import UserError
from backcloth.web.messages import Config, Listening
from backcloth.web.server import certificate
from backcloth.web.server.room import Room
from backcloth.web.server.visitor import MAX_PACKET_BYTES, Visitor
from protocol.transport.address import Address
from protocol.transport.interfaces import hosts_of

MAX_CONNECTIONS = 128
_SECRET_BYTES = 16
_HEARTBEAT_S = 10.0
_MAPPED = "::ffff:"  # how an IPv6 socket writes an IPv4 address
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",  # the path holds the secret
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Site:
    """All that it serves is under one path, which is the secret."""

    def __init__(self, config: Config, room: Room) -> None:
        self._config = config
        self._room = room
        self._secret = secrets.token_hex(_SECRET_BYTES)
        self._names = [config.address.host.lower()]  # by which visitors may know this machine
        self._files = {
            file.name: file.read_bytes()
            for file in resources.files("backcloth.web").joinpath("static").iterdir()
            if PurePath(file.name).suffix in _TYPES
        }
        self._http = web.Server(self._handle, access_log=None)
        self._listener: asyncio.Server | None = None

    async def open(self) -> Listening:
        config = self._config
        tls = certificate.load(config.certificate, config.key) if config.certificate else None
        listening = _bind(config.address)
        bound = Address(*listening.getsockname()[:2])
        ip = ipaddress.ip_address(bound.host)
        hosts = hosts_of(bound) if ip.is_unspecified else [config.address.host]
        fingerprint = None
        if tls:
            self._names += tls.names
            if ip.is_unspecified:
                hosts = [name for name in tls.names if "*" not in name] + hosts
        elif not ip.is_loopback:
            tls = certificate.make(hosts)
            fingerprint = tls.fingerprint
        if not ip.is_loopback:
            machine = socket.gethostname().lower()
            self._names += [machine, f"{machine}.local"]
        self._listener = await asyncio.get_running_loop().create_server(
            self._accept, sock=listening, ssl=tls.context if tls else None
        )
        scheme = "https" if tls else "http"
        return Listening(f"{scheme}://{Address(hosts[0], bound.port)}/{self._secret}/", fingerprint)

    async def close(self) -> None:
        if self._listener:
            self._listener.close()
        self._http.pre_shutdown()
        await self._http.shutdown(0.2)

    def _accept(self) -> web.RequestHandler:
        """Make room by dropping the oldest strangers, so that idle ones cannot lock others out."""
        seated = [visitor.transport for visitor in self._room.visitors]
        others = [each for each in self._http.connections if each.transport not in seated]
        for connection in others[:-MAX_CONNECTIONS]:
            connection.force_close()
        return self._http()

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        if not self._is_our_host(request):
            return _refusal(403, "This is not the name in the link.")
        secret, slash, name = request.rel_url.raw_path.removeprefix("/").partition("/")
        if not (secret.isascii() and secrets.compare_digest(secret, self._secret)):
            return _refusal(404, "There is no call here. Open the whole link that was printed.")
        # Browsers name the origin of every WebSocket, but not of a plain visit.
        ours = f"{request.scheme}://{request.host}"
        if request.headers.get("Origin", None if name == "socket" else ours) != ours:
            return _refusal(403, "Only the call's own page may ask for this.")
        if request.body_exists:
            return _refusal(413, "No request here has a body.")
        if request.method not in ("GET", "HEAD"):
            return _refusal(405, "Only GET is allowed.")
        if not slash:
            return web.Response(status=307, headers={**_HEADERS, "Location": f"/{secret}/"})
        if name == "socket":
            return await self._admit(request)
        name = name or "index.html"
        if name not in self._files:
            return _refusal(404, "There is no such file.")
        kind = _TYPES[PurePath(name).suffix]
        return web.Response(
            body=self._files[name], content_type=kind, charset="utf-8", headers=_HEADERS
        )

    def _is_our_host(self, request: web.BaseRequest) -> bool:
        """Another name that leads here may be a hostile site's own (DNS rebinding)."""
        try:
            host = Address.parse(request.headers.get("Host", "")).host.lower()
        except ValueError:
            return False
        local = _local_host(request)
        aliases = ["localhost"] if ipaddress.ip_address(local).is_loopback else []
        return any(fnmatch.fnmatchcase(host, name) for name in (local, *aliases, *self._names))

    async def _admit(self, request: web.BaseRequest) -> web.StreamResponse:
        channel = web.WebSocketResponse(
            timeout=0.5, heartbeat=_HEARTBEAT_S, compress=False, max_msg_size=MAX_PACKET_BYTES
        )
        if not channel.can_prepare(request):
            return _refusal(400, "This is a WebSocket.")
        local, remote = _local_host(request), (request.remote or "").removeprefix(_MAPPED)
        is_host = remote == local or ipaddress.ip_address(remote).is_loopback
        await channel.prepare(request)
        identity = request.query.get("page") or secrets.token_hex(8)
        await self._room.host(Visitor(channel, request.transport, identity, local, is_host))
        return channel


def _local_host(request: web.BaseRequest) -> str:
    """Return the address that a request came in on."""
    return str(request.get_extra_info("sockname", ("0.0.0.0",))[0]).removeprefix(_MAPPED)


def _refusal(status: int, text: str) -> web.Response:
    response = web.Response(status=status, text=text + "\n", headers=_HEADERS)
    response.force_close()
    return response


def _bind(address: Address) -> socket.socket:
    try:
        found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
        family, *_, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        both = place[0] == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(place, family=family, dualstack_ipv6=both)
    except (socket.gaierror, UnicodeError):
        cause = "there is no such host"
    except OSError as error:
        cause = {
            errno.EADDRINUSE: "the port is in use; choose another with --web",
            errno.EADDRNOTAVAIL: "this machine does not have that address",
            errno.EACCES: "this user may not open that port; choose one over 1023",
        }.get(error.errno or 0, str(error.strerror))
    raise UserError(
        f"cannot serve the page on {address if address.port else address.host}: {cause}"
    )
