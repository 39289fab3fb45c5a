"""The one address that callers know: routing, keys, the merged OpenAPI document and the web pages."""
