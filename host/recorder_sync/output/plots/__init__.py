"""Results as Matplotlib figures. Import these modules only when something is drawn, as Matplotlib is slow to load."""
