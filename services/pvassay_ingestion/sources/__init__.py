"""The logger tables and exports that send to a site."""
