"""The field of the heart in EEG and MEG."""
