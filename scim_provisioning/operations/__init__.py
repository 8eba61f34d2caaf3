"""The actions of staff and management commands: review, link, move, undo, erase, import, verify, prune."""
