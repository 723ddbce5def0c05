"""The reproduction number over time, from reported cases (Khailaie et al.)."""
