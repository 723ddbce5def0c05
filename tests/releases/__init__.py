"""The two promises, held against each release itself."""
