"""`epigraph data`."""
