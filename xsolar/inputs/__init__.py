"""What users call things: roles, units, the time axis and screening."""
