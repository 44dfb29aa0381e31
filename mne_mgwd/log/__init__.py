"""The plain record of a run, its notes, its file, and the provenance in ``info``."""
