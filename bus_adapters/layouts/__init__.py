"""Real track layouts, from the formats in which they are published to a network file."""
