"""What else users hand us: configuration, sample sheets, ephemerides and tables."""
