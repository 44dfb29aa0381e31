"""Each channel's own noise."""
