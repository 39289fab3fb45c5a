"""Who is told of what, and the notices themselves, as the API shows them."""

from datetime import datetime
from typing import Annotated, Literal, get_args

from pydantic import Field

from pvassay._base import Frozen
from pvassay.monitoring.alarms import Level
from pvassay_ingestion.records import Record

Topic = Literal["alarm.opened", "alarm.escalated", "alarm.cleared", "analysis.finished"]
Event = Topic | Literal["test"]
Status = Literal["pending", "sent", "failed"]

_Topics = Annotated[tuple[Topic, ...], Field(min_length=1, max_length=4)]
_ATOM = r"[A-Za-z0-9_+'-]+"
_EMAIL = rf"^{_ATOM}(\.{_ATOM})*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$"


class Subscription(Frozen):
    """What a subscriber is told of."""

    events: _Topics = get_args(Topic)
    min_level: Level = "warning"
    """Alarms below this level are not sent."""
    enabled: bool = True
    """While false, nothing is queued or sent."""


class SubscriptionChange(Frozen):
    """The fields to change."""

    events: _Topics | None = None
    min_level: Level | None = None
    enabled: bool | None = Field(default=None, examples=[False])


class NewRecipient(Subscription):
    """Someone who gets a site's notices by e-mail."""

    email: str = Field(max_length=254, pattern=_EMAIL, examples=["operations@example.com"])


class Recipient(Record, NewRecipient):
    """A stored recipient."""


class NewWebhook(Subscription):
    """A program that gets a site's notices as signed POSTs, after Standard Webhooks."""

    url: str = Field(max_length=2000, examples=["https://portal.example/hooks/pvassay"])


class Webhook(Record, NewWebhook):
    """A stored webhook, without its secret."""


class IssuedWebhook(Webhook):
    """A new webhook."""

    secret: str = Field(examples=["whsec_…"])
    """The key that signs its notices. It is shown only now."""


class Notice(Frozen):
    """One event for one subscriber."""

    id: str
    """Also the `webhook-id`, which stays the same on every attempt."""
    subscriber_id: str
    """The id of a recipient or a webhook."""
    event: Event
    status: Status
    attempts: int
    created_at: datetime
    due_at: datetime | None
    """When it is tried next."""
    sent_at: datetime | None
    error: str | None = Field(examples=["The receiver answered 503."])
    """Why the last attempt failed."""
