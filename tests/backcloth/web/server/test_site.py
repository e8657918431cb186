import asyncio
import re
import socket
import ssl
from importlib import resources

import aiohttp
import pytest

from backcloth.errors import UserError
from backcloth.web.server import site
from backcloth.web.server.certificate import self_signed_pem

FILES = {f.name: f.read_text() for f in (resources.files("backcloth.web") / "static").iterdir()}


async def status_of(served, url, method="GET", **options):
    async with served.client.request(method, url, allow_redirects=False, **options) as response:
        return response.status


def test_the_link_gives_the_page_and_all_its_files(serve):
    async def test(served):
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[0-9a-f]{32}/", str(served.link))
        async with served.client.get(str(served.link).rstrip("/")) as response:
            assert await response.text() == FILES["index.html"]
            assert "default-src 'self'" in response.headers["Content-Security-Policy"]
            assert response.headers["Referrer-Policy"] == "no-referrer"
        for name in FILES:
            assert await status_of(served, served.link / name) == 200

    serve(test)


def test_the_files_name_no_other_host_and_make_no_markup_of_text():
    for name, text in FILES.items():
        assert not re.search(r"//[\w-]+\.", text.replace("http://www.w3.org/2000/svg", "")), name
        assert not re.search(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write", text), name


def test_nothing_is_served_without_the_secret(serve):
    async def test(served):
        secret, origin = served.link.path.strip("/"), served.link.origin()
        wrong = ["", "index.html", "main.js", "socket", secret[:-1], f"{secret}0/", "é/"]
        outside = [f"{secret}/..%2fpage.py", f"{secret}/server/site.py"]
        for path in wrong + outside:
            assert await status_of(served, f"{origin}/{path}") == 404, path
        with pytest.raises(aiohttp.WSServerHandshakeError):
            await served.client.ws_connect(origin / "0" / "socket", origin=str(origin))
        assert not served.room.visitors

    serve(test)


def test_other_hosts_and_origins_are_refused(serve):
    async def test(served):
        port = served.link.port
        for host, status in [("localhost", 200), ("other.test", 403), ("127.0.0.1.test", 403)]:
            headers = {"Host": f"{host}:{port}"}
            assert await status_of(served, served.link, headers=headers) == status
        assert await status_of(served, served.link, headers={"Origin": "http://other.test"}) == 403
        for origin in (None, "null", "http://other.test", f"http://127.0.0.1:{port + 1}"):
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await served.client.ws_connect(served.link / "socket", origin=origin)

    serve(test)


def test_requests_have_limits(serve):
    async def test(served):
        assert await status_of(served, served.link, "POST", data=b"x" * 1000) == 413
        assert await status_of(served, served.link, "DELETE") == 405
        assert await status_of(served, served.link, headers={"Cookie": "x" * 20_000}) == 400

    serve(test)


def test_idle_connections_give_way_but_visitors_do_not(serve, monkeypatch):
    monkeypatch.setattr(site, "MAX_CONNECTIONS", 3)

    async def test(served):
        visitor = await served.join()
        idle = [await asyncio.open_connection("127.0.0.1", served.link.port) for _ in range(8)]
        assert await idle[0][0].read() == b""
        await served.join()
        assert await served.next(visitor, "state", visitors=2) != visitor.close_code
        for _, writer in idle:
            writer.close()

    serve(test)


@pytest.fixture
def pem_files(tmp_path):
    certificate, mark, key = self_signed_pem(["127.0.0.1", "*.example.test"]).partition(
        b"-----BEGIN PRIVATE"
    )
    (tmp_path / "cert.pem").write_bytes(certificate)
    (tmp_path / "key.pem").write_bytes(mark + key)
    return tmp_path / "cert.pem", tmp_path / "key.pem"


def test_the_users_certificate_is_served_and_its_names_are_ours(serve, pem_files):
    trust = ssl.create_default_context(cafile=pem_files[0])
    trust.verify_flags &= ~ssl.VERIFY_X509_STRICT

    async def test(served):
        assert (served.link.scheme, served.listening.fingerprint) == ("https", None)
        for host, status in [("call.example.test", 200), ("example.other", 403)]:
            assert await status_of(served, served.link, ssl=trust, headers={"Host": host}) == status

    serve(test, certificate=pem_files[0], key=pem_files[1])


def test_what_keeps_it_from_listening_is_named(serve, pem_files, tmp_path):
    certificate, key = pem_files
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for options, words in [
            ({"port": taken.getsockname()[1]}, "the port is in use"),
            ({"certificate": tmp_path / "none"}, "cannot read --web-cert"),
            ({"certificate": key}, "holds no certificate"),
            ({"certificate": certificate}, "name its file with --web-key"),
            ({"certificate": certificate, "key": tmp_path / "none"}, "cannot read --web-key"),
        ]:
            with pytest.raises(UserError, match=words):
                serve(None, **options)
