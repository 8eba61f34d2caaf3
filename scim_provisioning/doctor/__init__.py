"""The scim_doctor command's rehearsal: provision a made-up user, roll back, and report the problems."""
