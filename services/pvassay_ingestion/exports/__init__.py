"""A source's day as a file."""
