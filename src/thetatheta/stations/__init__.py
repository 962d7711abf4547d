"""Several telescopes at once: the lags between them, and the screen that those place."""
