"""What the console and the portal both show: set-up guides, a connection's state, and labels."""
