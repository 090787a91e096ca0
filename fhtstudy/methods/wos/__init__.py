"""Walk on spheres: simulation with no time step."""
