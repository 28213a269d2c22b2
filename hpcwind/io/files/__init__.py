"""What all the readers start from: a user's file as bytes, as text or as YAML."""
