"""What each column of a source measures."""
