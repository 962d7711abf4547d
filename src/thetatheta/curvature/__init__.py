"""Estimators of the arc curvature η, and the choice between them."""
