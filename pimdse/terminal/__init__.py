"""What a user sees while work goes on, whether a command or the API started it."""
