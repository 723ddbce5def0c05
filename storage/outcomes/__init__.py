"""What tasks leave behind."""
