"""2-D screens: lines, finding them, and the curved and free fits."""
