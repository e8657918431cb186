"""HTTPS, without which a browser gives no camera to a page from another machine."""

import datetime
import ipaddress
import ssl
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from backcloth.errors import UserError

_DAY = datetime.timedelta(days=1)
_VALID_DAYS = 365  # Safari refuses much more


@dataclass(frozen=True, slots=True)
class Certificate:
    context: ssl.SSLContext
    names: list[str]  # the hosts that it is for; a name may start with "*."
    fingerprint: str  # SHA-256, as browsers show it


def load(path: Path, key: Path | None) -> Certificate:
    """Read the user's certificate. Its key may be in the same file."""

    def no_password() -> NoReturn:
        raise UserError(f"the key in {key or path} is encrypted, and the page cannot use it")

    try:
        certificate = x509.load_pem_x509_certificate(path.read_bytes())
    except OSError as error:
        raise UserError(f"cannot read --web-cert {path}: {error.strerror}") from None
    except ValueError:
        raise UserError(f"--web-cert {path} holds no certificate in PEM format") from None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(path, key, no_password)
    except ssl.SSLError:
        advice = "" if key else "; name its file with --web-key"
        raise UserError(f"{key or path} does not hold the certificate's key{advice}") from None
    except OSError as error:
        raise UserError(f"cannot read --web-key {key}: {error.strerror}") from None
    names = [
        str(name.value).lower()
        for extension in certificate.extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for name in extension.value
        if isinstance(name, x509.DNSName | x509.IPAddress)
    ]
    return Certificate(context, names, certificate.fingerprint(hashes.SHA256()).hex(":").upper())


def make(hosts: Iterable[str]) -> Certificate:
    """Return a self-signed certificate for this run alone."""
    with tempfile.TemporaryDirectory() as folder:  # `ssl` reads only files
        path = Path(folder, "page.pem")
        path.write_bytes(self_signed_pem(hosts))
        return load(path, None)


def self_signed_pem(hosts: Iterable[str]) -> bytes:
    """Return a new certificate, followed by its key."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "Backcloth")])
    now = datetime.datetime.now(datetime.UTC)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - _DAY)  # a visitor's clock may be behind
        .not_valid_after(now + _VALID_DAYS * _DAY)
        .add_extension(x509.SubjectAlternativeName(map(_general_name, hosts)), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), False)
        .sign(key, hashes.SHA256())
    )
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return certificate.public_bytes(Encoding.PEM) + secret


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())
