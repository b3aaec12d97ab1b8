"""The network editor in the browser."""
