"""One file for each sub-command: its arguments, its call and its printing.

Heavy imports are local, so that ``--help`` answers at once.
"""
