"""Programs with constraints in symmetric cones."""
