"""The transform for the plain flight and few targets, by a Galerkin method."""
