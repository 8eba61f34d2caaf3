"""Carry out a provider's writes to users, groups and group members, and record them as events."""
