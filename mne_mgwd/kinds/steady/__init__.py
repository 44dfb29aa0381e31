"""Steady noise of any spectrum under a sparse signal, such as EOG or ECG."""
