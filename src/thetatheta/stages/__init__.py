"""One function per workflow rule: paths and settings in, files out."""
