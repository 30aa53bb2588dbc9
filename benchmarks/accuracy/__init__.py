"""How right the built-in model, the preparation and the measures are."""
