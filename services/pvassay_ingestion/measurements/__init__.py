"""Uploads of files and of loggers' posts."""
