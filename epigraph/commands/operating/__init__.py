"""The commands of those who operate the service."""
