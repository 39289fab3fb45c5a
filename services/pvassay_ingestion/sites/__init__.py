"""Plants: where they stand and how they are built."""
