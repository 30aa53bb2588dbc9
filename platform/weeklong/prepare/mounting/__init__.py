"""How the back and thigh sensors were put on, found from their signal and undone."""
