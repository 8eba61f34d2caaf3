"""The outbox: events are stored in their change's transaction, and retried until they are delivered."""
