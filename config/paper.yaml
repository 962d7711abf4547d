# The settings with which `thetatheta paper` runs the ordinary rules.
curvature:
  method: slope
diagram:
  theta_max: 50
  pixels: 1000
screen:
  find_lines: true
  # Sprenger et al. (2021), section 3. One dish cannot measure these two.
  effective_velocity: 305
  beta: -28.6
