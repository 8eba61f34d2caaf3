"""Decide who may log in and which rights they have. Only this package writes accounts and Django groups."""
