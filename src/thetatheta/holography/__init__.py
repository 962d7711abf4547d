"""Holography: the field of every image on the screen, on its axis or off it."""
