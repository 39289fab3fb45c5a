"""Send a notice by e-mail, as plain text."""

import smtplib
import socket
from collections.abc import Mapping
from contextlib import closing, suppress
from datetime import datetime
from email.message import EmailMessage
from email.utils import format_datetime, parseaddr
from typing import Any

from pvassay_ingestion.notices.failure import TIMEOUT_S, Undelivered
from pvassay_ingestion.notices.webhook import tls_context
from pvassay_platform.settings import Settings
from pvassay_platform.sites import StoredSite


def compose(
    settings: Settings, site: StoredSite, to: str, notice_id: str, payload: Mapping[str, Any]
) -> EmailMessage:
    """Write the message. Its id is the same on every attempt, so that a repeat can be recognized."""
    subject, lines = _wording(site, payload["type"], payload["data"])
    if settings.public_url:
        lines += ["", settings.public_url]
    message = EmailMessage()
    one_line = " ".join("".join(c if c.isprintable() else " " for c in f"[{site.name}] {subject}").split())
    message["Subject"] = one_line.replace("=?", "= ?")[:300]  # "=?" would start an encoded word
    message["From"], message["To"] = settings.smtp_sender, to
    message["Date"] = format_datetime(datetime.fromisoformat(payload["timestamp"]))
    message["Message-ID"] = (
        f"<{notice_id}@{parseaddr(settings.smtp_sender)[1].rpartition('@')[2] or 'pvassay'}>"
    )
    message["Auto-Submitted"] = "auto-generated"
    message.set_content("\n".join(lines) + "\n", cte="quoted-printable")
    return message


def _wording(site: StoredSite, event: str, data: Mapping[str, Any]) -> tuple[str, list[str]]:
    def local(stamp: str) -> str:
        return f"{datetime.fromisoformat(stamp).astimezone(site.zone):%Y-%m-%d %H:%M:%S %Z}"

    place = f"Site:    {site.name} ({site.id})"
    if event == "test":
        return "Test notice", ["Notices for this site reach you.", "", place]
    if event == "analysis.finished":
        what = data["kind"].replace("_", " ").capitalize().replace("Iv ", "I-V ").replace("Cpv ", "CPV ")
        facts = [
            place,
            f"Asked:   {local(data['created_at'])} by {data['created_by']}",
            f"Result:  GET {data['path']}",
        ]
        return f"{what} {'finished' if data['status'] == 'succeeded' else 'failed'}", [
            data["summary"] or "",
            "",
            *facts,
        ]
    facts = [place, f"Level:   {data['level']}", f"Opened:  {local(data['opened_at'])}"]
    heading, lead = data["level"].capitalize(), data["message"]
    if data["cleared_at"]:
        facts.append(f"Cleared: {local(data['cleared_at'])}")
        heading = "Cleared" if event == "alarm.cleared" else f"{heading}, now cleared"
        lead = f"This alarm has cleared. It said: {lead}"
    return f"{heading}: {data['name']}", [lead, "", *facts, f"Alarm:   {data['id']}"]


def send_mail(settings: Settings, message: EmailMessage) -> None:
    """Hand a message to the SMTP server."""
    if not (host := settings.smtp_host):
        raise Undelivered("No mail server is set. Set PVASSAY_SMTP_HOST.", unreachable=True)
    where = host, settings.smtp_port, socket.gethostname()
    try:
        if settings.smtp_security == "tls":
            server: smtplib.SMTP = smtplib.SMTP_SSL(*where, timeout=TIMEOUT_S, context=tls_context())
        else:
            server = smtplib.SMTP(*where, timeout=TIMEOUT_S)
        with closing(server):
            if settings.smtp_security == "starttls":
                server.starttls(context=tls_context())
            if settings.smtp_user:
                password = settings.smtp_password
                server.login(settings.smtp_user, password.get_secret_value() if password else "")
            server.send_message(message)
            with suppress(OSError):  # it has been accepted, and must not be sent again
                server.quit()
    except smtplib.SMTPRecipientsRefused:
        raise Undelivered("The mail server refused the recipient.", unreachable=True) from None
    except smtplib.SMTPResponseException as error:
        unreachable = not isinstance(error, smtplib.SMTPDataError)
        raise Undelivered(f"The mail server answered {error.smtp_code}.", unreachable=unreachable) from None
    except smtplib.SMTPNotSupportedError:
        reason = "The mail server offers no STARTTLS or no login. Check the PVASSAY_SMTP_ settings."
        raise Undelivered(reason, unreachable=True) from None
    except (OSError, UnicodeError) as error:
        raise Undelivered(
            f"The mail server could not be reached: {type(error).__name__}.", unreachable=True
        ) from None
