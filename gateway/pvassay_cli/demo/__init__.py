"""A synthetic plant, loaded through the public API. Each service has a module with its part."""
