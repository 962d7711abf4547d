"""One observation → the delay that scattering adds, and the spectrum of the turbulence."""
