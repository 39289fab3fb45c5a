"""The I-V service: curves, their translation, and campaigns."""
