"""When each foot is on the ground, from its tracks."""
