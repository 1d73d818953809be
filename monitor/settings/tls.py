"""Certificates, for the sections that connect to a server."""

import ssl
from typing import Self

from pydantic import Field, model_validator

from monitor.settings.base import Section, SitePath


class TlsSection(Section):
    ca_file: SitePath | None = Field(
        None, description="The authority that signed the server's certificate, if not a public one."
    )
    cert_file: SitePath | None = Field(None, description="A client certificate, as PEM.")
    key_file: SitePath | None = Field(None, description="Its key, unless `cert_file` holds it.")

    @property
    def has_certificates(self) -> bool:
        return bool(self.ca_file or self.cert_file)

    def tls_context(self) -> ssl.SSLContext:
        """Always verifies the server and its name. Raises ValueError, as a validator does."""
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise ValueError(
                f"ca_file {self.ca_file} cannot be used ({error.strerror}). "
                "Give the path of a certificate in PEM form."
            ) from None
        # Python 3.13 would refuse the plain home-made authorities that 3.11 accepts.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if self.cert_file:
            try:
                # Without a password, OpenSSL would ask for one on the terminal.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                raise ValueError(
                    f"cert_file {self.cert_file} or its key cannot be used ({error.strerror}). "
                    "Give a certificate and its own key_file, as PEM without a passphrase."
                ) from None
        return context

    @model_validator(mode="after")
    def _certificates_load(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs its certificate. Add cert_file.")
        if self.has_certificates:
            self.tls_context()
        return self
