"""[node]: this monitor."""

from pathlib import Path

from pydantic import Field

from monitor.settings.base import Section, SitePath, TopicName


class NodeSettings(Section):
    name: TopicName = Field("edge-1", description="Unique among the monitors on one broker.")
    data_dir: SitePath = Field(
        Path("data"), validate_default=True, description="Where counters and history are kept."
    )
    poll_interval_s: float = Field(1.0, ge=0.1, le=3600, description="Time between two polls.")
    store_limit_mb: float = Field(2000.0, ge=1, description="The most that the store may take.")
    catalogue_files: tuple[SitePath, ...] = Field((), description="Your own makers' catalogues.")
    profile_files: tuple[SitePath, ...] = Field((), description="Your own device profiles.")
