"""[notify]: who gets a message about an alarm."""

import re
from datetime import time
from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator

from monitor.records import Severity
from monitor.settings.base import Section, SitePath, TopicName
from monitor.settings.secrets import secret_text


class Recipient(Section):
    url: SecretStr | None = Field(None, description="An Apprise URL: e-mail, chat or webhook.")
    url_file: SitePath | None = Field(None, description="A file that holds the URL.")
    min_severity: Severity = Field("warning", description="Milder alarms are not sent.")
    cleared: bool = Field(True, description="Also say when an alarm has cleared.")
    still_watching: bool = Field(True, description="Gets the message of `still_watching_at`.")

    def secret_url(self) -> str:
        return (secret_text(self.url, self.url_file) or "").strip()

    @model_validator(mode="after")
    def _has_url(self) -> Self:
        if not re.match(r"[A-Za-z0-9]+://", self.secret_url()):
            # Not quoted: it may hold a password.
            raise ValueError(
                "url (or url_file) must hold an Apprise URL, such as "
                '"mailtos://user:password@example.com" or "json://host/path".'
            )
        return self


class NotifySettings(Section):
    to: dict[TopicName, Recipient] = Field(
        default_factory=dict, description="The recipients, each as [notify.to.NAME]."
    )
    repeat_s: float = Field(
        1800.0, ge=0, description="Repeat an unacknowledged critical alarm this often; 0 never."
    )
    min_interval_s: float = Field(
        60.0, ge=0, description="After three messages in a row, changes are collected this long."
    )
    still_watching_at: str | None = Field(
        None, description='Send a daily "still watching" message at this local time, as `"07:00"`.'
    )

    @field_validator("still_watching_at", mode="before")
    @classmethod
    def _is_time_of_day(cls, value: object) -> str | None:
        if value is None:
            return None
        text = f"{value:%H:%M}" if isinstance(value, time) else str(value)
        if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text):
            raise ValueError('must be a time of day from "00:00" to "23:59", such as "07:00".')
        return text.zfill(5)
