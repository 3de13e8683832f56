"""Root finding, interpolation and estimation that the physics functions share."""
