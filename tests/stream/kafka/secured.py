"""A broker with a second listener, which demands TLS, a client certificate and a SASL password.

It enforces ACLs on every user but `USERNAME` and those of its plain listener.
"""

import trustme
from confluent_kafka.admin import (
    AdminClient,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)
from cryptography.hazmat.primitives import serialization

from tests.stream.kafka.broker import Broker, free_port

USERNAME = "tvgeo"
PASSWORD = "correct-horse-battery"

_MODULES = "org.apache.kafka.common.security"


class SecuredBroker(Broker):
    """A client's ca.crt, tls.crt and tls.key are in `certificates`."""

    def __init__(self, folder):
        port, self.certificates = free_port(), folder / "certificates"
        self.secure_address = f"127.0.0.1:{port}"
        _issue_certificates(self.certificates, folder / "broker.pem")
        listener = {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": folder / "broker.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.certificates / "ca.crt",
            "ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "SCRAM-SHA-512",
            "scram-sha-512.sasl.jaas.config": f"{_MODULES}.scram.ScramLoginModule required;",
        }
        properties = {f"listener.name.secure.{name}": value for name, value in listener.items()}
        properties["authorizer.class.name"] = "org.apache.kafka.metadata.authorizer.StandardAuthorizer"
        properties["super.users"] = f"User:ANONYMOUS;User:{USERNAME}"
        super().__init__(folder, properties, listeners={"SECURE": (port, "SASL_SSL")})

    def start(self):
        super().start()
        self.add_users([USERNAME])

    def add_users(self, names):
        admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
        credential = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        users = [UserScramCredentialUpsertion(name, credential, PASSWORD.encode()) for name in names]
        for answer in admin.alter_user_scram_credentials(users).values():
            answer.result()

    def properties_of(self, user):
        """What a client needs to connect to `secure_address` as that user."""
        files = {"ca": "ca.crt", "certificate": "tls.crt", "key": "tls.key"}
        return {f"ssl.{kind}.location": str(self.certificates / name) for kind, name in files.items()} | {
            "security.protocol": "SASL_SSL",
            "sasl.mechanism": "SCRAM-SHA-512",
            "sasl.username": user,
            "sasl.password": PASSWORD,
        }


def _issue_certificates(folder, keystore):
    authority = trustme.CA()
    client, server = authority.issue_cert("client.example"), authority.issue_cert("127.0.0.1")
    folder.mkdir(parents=True)
    authority.cert_pem.write_to_path(folder / "ca.crt")
    client.cert_chain_pems[0].write_to_path(folder / "tls.crt")
    client.private_key_pem.write_to_path(folder / "tls.key")
    keystore.write_bytes(_as_pkcs8(server.private_key_pem.bytes()) + server.cert_chain_pems[0].bytes())


def _as_pkcs8(pem):
    """The only form of key that Kafka reads."""
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return serialization.load_pem_private_key(pem, None).private_bytes(*form)
