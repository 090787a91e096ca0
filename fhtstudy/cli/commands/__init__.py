"""The commands on results that exist."""
