"""The portal's views. Each query starts from the visitor's directory."""
