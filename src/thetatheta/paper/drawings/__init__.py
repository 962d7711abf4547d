"""The figures of Sprenger et al. (2021), drawn anew."""
