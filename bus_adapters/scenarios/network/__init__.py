"""The network format, and its way into the simulator."""
