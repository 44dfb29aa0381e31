"""What is far too loud for the calm background."""
