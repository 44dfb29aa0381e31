"""The table and the page on all the results in a folder, made from their sidecars alone."""
