"""A company's own authority, with an intermediate, made with nothing of Walras's."""

from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

SERVER, CLIENT = ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH
PEM = serialization.Encoding.PEM
KEYS = {
    "P-256": lambda: ec.generate_private_key(ec.SECP256R1()),
    "P-384": lambda: ec.generate_private_key(ec.SECP384R1()),
    "P-521": lambda: ec.generate_private_key(ec.SECP521R1()),
    "secp256k1": lambda: ec.generate_private_key(ec.SECP256K1()),
    "Ed25519": ed25519.Ed25519PrivateKey.generate,
    "Ed448": ed448.Ed448PrivateKey.generate,
    "RSA-1024": lambda: rsa.generate_private_key(65537, 1024),
    "RSA-2048": lambda: rsa.generate_private_key(65537, 2048),
}


def certify(common_name, kind, issuer, *extensions, days=300, public_key=None):
    """A new key and its certificate. An issuer is such a pair, and with none the certificate signs itself."""
    key, now = KEYS[kind](), datetime.now(UTC)
    subject = x509.Name(
        [x509.NameAttribute(NameOID.ORGANIZATION_NAME, "Example Ltd")]
        + [x509.NameAttribute(NameOID.COMMON_NAME, name) for name in [common_name] if name]
    )
    signer, signers_name = (issuer[0], issuer[1].subject) if issuer else (key, subject)
    builder = x509.CertificateBuilder(
        signers_name,
        subject,
        public_key or key.public_key(),
        x509.random_serial_number(),
        now - timedelta(90),
        now + timedelta(days),
    )
    for extension in extensions:
        builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
    edwards = isinstance(signer, ed25519.Ed25519PrivateKey | ed448.Ed448PrivateKey)
    return key, builder.sign(signer, None if edwards else hashes.SHA256())


class Company:
    def __init__(self, *limits, kind="P-256"):
        self.root = certify("Example root", kind, None, x509.BasicConstraints(True, None))
        self.intermediate = certify("Example issuing", kind, self.root, x509.BasicConstraints(True, 0), *limits)

    def sign(self, request):
        """The certificate that a PEM request asks for."""
        asked = x509.load_pem_x509_csr(request)
        name, wishes = (
            asked.subject.get_attributes_for_oid(NameOID.COMMON_NAME)[0].value,
            [e.value for e in asked.extensions],
        )
        return certify(name, "P-256", self.intermediate, *wishes, public_key=asked.public_key())[1]

    def folder(self, parent, name, *, kind="P-256", common_name="", dns=None, uses=(SERVER, CLIENT), days=300):
        """Write, or write over, a party's folder. By default its name is only in the subject alternative name."""
        names = x509.SubjectAlternativeName([x509.DNSName(host) for host in dns or ["host.example", name]])
        key, own = certify(common_name, kind, self.intermediate, names, x509.ExtendedKeyUsage(uses), days=days)
        (folder := parent / name).mkdir(parents=True, exist_ok=True)
        secret = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        (folder / f"{name}.key").write_bytes(secret)
        (folder / f"{name}.pem").write_bytes(own.public_bytes(PEM) + self.intermediate[1].public_bytes(PEM))
        (folder / "authority.pem").write_bytes(self.root[1].public_bytes(PEM))
        return folder
