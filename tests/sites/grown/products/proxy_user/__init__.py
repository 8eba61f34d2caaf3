"""A site with only what the doctor cannot judge, such as a receiver for a proxy of the user model."""
