"""The `pvassay` command, the only place that assembles the gateway and the services."""
