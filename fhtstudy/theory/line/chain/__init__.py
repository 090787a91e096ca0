"""The transform for any motion, in a time that is linear in the number of targets."""
