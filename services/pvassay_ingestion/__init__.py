"""The ingestion service: sites, their sources and channels, and measurements in and out."""
