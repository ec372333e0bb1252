"""One module for each server: how it is configured, filled and started."""
