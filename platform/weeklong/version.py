"""This release. The build reads it from here, for the full package and for the light one."""

VERSION = "0.3.0"
