"""The one fit and the one apply that every public entry point calls."""
