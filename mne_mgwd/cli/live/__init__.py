"""``mne-mgwd live``: publish a cleaned copy of a Lab Streaming Layer stream."""
