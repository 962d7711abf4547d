"""From the secondary spectrum to the screen: linearisation, θ-θ diagram, fits."""
