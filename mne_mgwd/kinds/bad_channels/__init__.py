"""Bad channels: when and why each is bad, and what stands in for it."""
