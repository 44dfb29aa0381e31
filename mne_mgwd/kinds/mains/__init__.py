"""The line at 50 or 60 Hz, its harmonics and their aliases."""
