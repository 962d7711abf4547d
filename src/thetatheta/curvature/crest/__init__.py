"""The ``arc`` estimator, which finds ridges in the secondary spectrum and locates their crests."""
