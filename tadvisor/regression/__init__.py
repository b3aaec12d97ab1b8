"""`tadvisor regress`: replays a folder of scenarios, and compares their advice with what is stored."""
