"""Jobs without a server."""
