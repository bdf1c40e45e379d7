"""A network is a folder: a file that people edit, a store, waveforms and keys."""
