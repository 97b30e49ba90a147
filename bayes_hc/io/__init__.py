"""Every reader and writer. Nothing else touches a file format."""
