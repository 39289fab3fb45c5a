"""What the services share: settings, database, keys, errors, series, analyses and reports.

This package is internal. Programs use the HTTP API, ``pvassay`` and ``pvassay_client``.
"""
