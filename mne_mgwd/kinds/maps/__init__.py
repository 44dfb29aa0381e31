"""The maps that the user has chosen to remove."""
