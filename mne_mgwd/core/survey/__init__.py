"""One cheap pass over all the data, for what only minutes can show."""
