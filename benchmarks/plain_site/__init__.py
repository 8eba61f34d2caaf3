"""A site with only this app, at its defaults. Its other apps and its middleware are those of the peers."""
