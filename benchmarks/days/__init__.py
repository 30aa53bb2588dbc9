"""A benchmark of whole days. They are stitched from real minutes, and are no evidence of accuracy in life."""
