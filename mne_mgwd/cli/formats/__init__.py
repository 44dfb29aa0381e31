"""What the command needs to know about file formats: their parts, reading and writing."""
