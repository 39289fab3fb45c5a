"""InfluxDB's write API, for Telegraf and its kin."""
