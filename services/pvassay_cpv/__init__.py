"""The CPV service: misalignment scans of concentrator modules, and their acceptance angles."""
