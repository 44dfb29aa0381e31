"""Where a pattern comes from: the eyes, the brain, or one electrode."""
