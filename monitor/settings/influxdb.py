"""[influxdb]: where the bridge writes."""

from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from monitor.settings.base import SitePath
from monitor.settings.secrets import secret_text
from monitor.settings.tls import TlsSection


def _server_url(text: str) -> str:
    # Never quoted: it may hold a password.
    try:
        url = urlsplit(text.strip())
        usable = url.scheme in ("http", "https") and url.hostname and url.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise ValueError('this is no web address. Write it like "http://127.0.0.1:8086".')
    if "@" in text or url.query or url.fragment:
        raise ValueError(
            "give the server's address alone. A login goes in username and password, or token."
        )
    return url.geturl().rstrip("/")


Name = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$", max_length=255)]


class InfluxSettings(TlsSection):
    url: Annotated[str, AfterValidator(_server_url)] = Field(
        "http://127.0.0.1:8086", description="The server. An https address is verified."
    )
    database: Name = Field("gearmon", description="For InfluxDB 1 and 3.")
    retention_policy: Name | None = Field(None, description="InfluxDB 1: if not the default one.")
    create_database: bool = Field(True, description="InfluxDB 1: create it if it is missing.")
    username: Name | None = Field(None, description="InfluxDB 1: a user who may write.")
    password: SecretStr | None = Field(None, description="That user's password.")
    password_file: SitePath | None = Field(None, description="A file that holds the password.")
    org: Name | None = Field(None, description="InfluxDB 2: the organisation.")
    bucket: Name | None = Field(None, description="InfluxDB 2: used in place of `database`.")
    token: SecretStr | None = Field(None, description="InfluxDB 2 and 3: a token that may write.")
    token_file: SitePath | None = Field(None, description="A file that holds the token.")
    timeout_s: float = Field(10.0, ge=1, le=300, description="The longest that a write may take.")

    @property
    def encrypted(self) -> bool:
        return self.url.startswith("https:")

    def password_text(self) -> str | None:
        return secret_text(self.password, self.password_file)

    def token_text(self) -> str | None:
        return (secret_text(self.token, self.token_file) or "").strip() or None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        token = self.token_text()
        if self.password_text() and not self.username:
            raise ValueError("a password needs a user. Add username.")
        if token and self.username:
            raise ValueError("both a token and a username are given. Remove one.")
        if token and not (token.isascii() and token.isprintable()):
            raise ValueError("the token has a line break or a foreign letter. Copy it again.")
        if self.org and not self.bucket:
            raise ValueError("org needs a bucket. Add bucket, or use database alone.")
        if self.has_certificates and not self.encrypted:
            raise ValueError("certificates are given, but url is not https. Change the url.")
        return self
