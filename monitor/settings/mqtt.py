"""[mqtt]: the broker, for the monitor and for the bridge."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, model_validator

from monitor.settings.base import SitePath, TopicName
from monitor.settings.secrets import secret_text
from monitor.settings.tls import TlsSection
from monitor.settings.web import Host

PLAIN_PORT, TLS_PORT = 1883, 8883


class MqttSettings(TlsSection):
    host: Host = Field("127.0.0.1", description="The broker's name or address.")
    port: int | None = Field(None, ge=1, le=65535, description="1883, or 8883 with TLS.")
    tls: bool | None = Field(
        None, description="Encrypt, and verify the broker. On with a certificate or port 8883."
    )
    username: str | None = Field(None, max_length=1000, description="To log in to the broker.")
    password: SecretStr | None = Field(None, description="That user's password.")
    password_file: SitePath | None = Field(None, description="A file that holds the password.")
    client_id: TopicName | None = Field(
        None, description="The monitor's, if not `gearmon-<node>`. A bridge makes up its own."
    )
    protocol: Annotated[Literal["auto", "5", "3.1.1"], BeforeValidator(str)] = Field(
        "auto", description="The MQTT version. `auto` takes 5 where the broker has it."
    )
    timeout_s: float = Field(
        3.0, ge=1, le=120, description="A broker that is silent this long is connected to anew."
    )
    heartbeat_s: float = Field(
        5.0, ge=0.2, le=3600, description="Time between two of the monitor's `health` messages."
    )
    history: bool = Field(
        True, description="Keep every poll until a bridge confirms it. Turn off without a bridge."
    )
    commands: bool = Field(False, description="Obey commands that arrive over MQTT 5.")
    silence_notice_s: float = Field(
        60.0, ge=0, description="The bridge notifies when a monitor has been offline this long."
    )

    @property
    def encrypted(self) -> bool:
        if self.tls is None:
            return self.has_certificates or self.port == TLS_PORT
        return self.tls

    @property
    def broker_port(self) -> int:
        return self.port or (TLS_PORT if self.encrypted else PLAIN_PORT)

    @property
    def address(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.broker_port}"

    def password_text(self) -> str | None:
        return secret_text(self.password, self.password_file)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.password_text() and not self.username:
            raise ValueError("a password needs a user. Add username.")
        if self.has_certificates and not self.encrypted:
            raise ValueError("certificates are given, but tls = false. Remove one or the other.")
        if self.commands and self.protocol == "3.1.1":
            raise ValueError("commands need MQTT 5. Remove protocol, or set commands = false.")
        return self
