"""Notices by e-mail and webhook, from an outbox."""
