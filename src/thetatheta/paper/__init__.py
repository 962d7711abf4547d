"""The reproduction of Sprenger et al. (2021): its stand-in, numbers, figures and page."""
