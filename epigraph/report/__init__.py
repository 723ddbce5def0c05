"""A finished job as people read it: a table, and a page with fan charts."""
