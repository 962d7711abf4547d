"""Results of many observations taken together."""
