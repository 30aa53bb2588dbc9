"""A file for each maker's format."""
