"""Content that the console and the portal share: set-up guides, a connection's state, and labels."""
