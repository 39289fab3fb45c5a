"""Whether the data is sound and complete."""
