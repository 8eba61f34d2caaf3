"""What the releases made public. One may add to it, but not remove, rename, reorder or change a default.

Add what a new release makes public. Never change or delete what is here.
"""
