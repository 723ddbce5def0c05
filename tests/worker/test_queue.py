"""A broker behind TLS, with a certificate of its own making."""

import shutil
import subprocess

import pytest

from epigraph.embedded.server import LOOPBACK, free_port
from epigraph.embedded.valkey import Valkey
from storage.errors import SettingsError
from storage.settings import Settings
from worker.queue import create_app, require_trusted_broker, send_hints


class SecureValkey(Valkey):
    def __init__(self, folder, name):
        super().__init__(folder)
        self.certificate, key, port = self.folder / "own.pem", self.folder / "own.key", free_port()
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
        files = ["-addext", f"subjectAltName={name}", "-keyout", key, "-out", self.certificate]
        subprocess.run(["openssl", *request.split(), *files], check=True, capture_output=True)
        self.process.command += ["--tls-port", port, "--tls-auth-clients", "no"]
        self.process.command += ["--tls-cert-file", self.certificate, "--tls-key-file", key]
        self.secure_url = f"rediss://:{self.password}@{LOOPBACK}:{port}/0"


def settings_for(url):
    return Settings(database_url="postgresql://127.0.0.1/unused", broker_url=url)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
@pytest.mark.parametrize("name", [f"IP:{LOOPBACK}", "DNS:another.invalid"])
def test_a_certificate_is_verified_unless_the_url_says_otherwise(tmp_path, name):
    with SecureValkey(tmp_path, name) as broker:
        trusting = f"?ssl_ca_certs={broker.certificate}"
        refused, accepted = ["", "?ssl_cert_reqs=CERT_REQUIRED"], ["?ssl_cert_reqs=none"]
        (accepted if name.startswith("IP") else refused).append(trusting)
        for query in refused:
            settings = settings_for(broker.secure_url + query)
            with pytest.raises(
                SettingsError, match=r"ssl_ca_certs=.*ssl_cert_reqs=none"
            ) as refusal:
                require_trusted_broker(settings)
            assert broker.password not in str(refusal.value)
            with pytest.raises(Exception, match="CERTIFICATE_VERIFY_FAILED"):
                send_hints(create_app(settings))
        for query in accepted:
            settings = settings_for(broker.secure_url + query)
            require_trusted_broker(settings)
            send_hints(create_app(settings))
    require_trusted_broker(settings_for(broker.secure_url))  # An outage is no reason not to start.


def test_a_misspelt_demand_is_refused():
    with pytest.raises(SettingsError, match="must be required or none"):
        create_app(settings_for("rediss://127.0.0.1?ssl_cert_reqs=yes"))
