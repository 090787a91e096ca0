"""From a config to a Study."""
