"""Settings, read from environment variables that start with ``PVASSAY_``."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SecretStr
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

SERVICES = ("ingestion", "capacity", "iv", "cpv", "forecast")

MIB = 2**20


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


CommaList = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    """Every setting of every process; docs/operations.md explains each."""

    model_config = SettingsConfigDict(env_prefix="PVASSAY_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("pvassay-data")
    database_url: SecretStr | None = None
    database_connections: int = Field(default=12, ge=2)
    redis_url: SecretStr | None = None
    admin_key: SecretStr | None = None
    metrics_token: SecretStr | None = None
    public_url: str | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    ingestion_url: CommaList = ()
    capacity_url: CommaList = ()
    iv_url: CommaList = ()
    cpv_url: CommaList = ()
    forecast_url: CommaList = ()
    cors_origins: CommaList = ()

    max_upload_bytes: int = Field(default=1024 * MIB, ge=1)
    max_json_bytes: int = Field(default=32 * MIB, ge=1)
    max_read_values: int = Field(default=20_000_000, ge=1)
    rate_limit_per_minute: int = Field(default=300_000, ge=0)
    compaction_interval_s: float = Field(default=30, gt=0)

    analysis_threads: int = Field(default=2, ge=1)
    analysis_wait_s: float = Field(default=30, ge=0)
    analysis_lease_s: float = Field(default=60, gt=0)
    max_queued_analyses: int = Field(default=1000, ge=1)

    monitoring_interval_s: float = Field(default=10, gt=0)
    smtp_host: str | None = None
    smtp_port: int = 587
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str | None = None
    smtp_password: SecretStr | None = None
    smtp_sender: str = "pvassay@localhost"
    allow_private_webhooks: bool = False
