"""The complex field behind a dynamic spectrum: chunks, retrieval and joining."""
