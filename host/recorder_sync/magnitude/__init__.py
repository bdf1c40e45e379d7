"""Records to magnitudes. Nothing here is stored: it is computed anew from measurements that never change."""
