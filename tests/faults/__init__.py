"""Real processes and servers, disturbed in mid-job."""
