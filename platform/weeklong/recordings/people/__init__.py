"""Who is who: which files are one person, and those files opened as one recording."""
