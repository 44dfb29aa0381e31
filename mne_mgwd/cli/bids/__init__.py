"""BIDS: the tree and its sidecars, reading through mne-bids, and the derivative data set."""
