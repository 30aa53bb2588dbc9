"""Writes the parts of the manual that come from the code, so that they stay true."""
