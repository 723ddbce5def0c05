"""Reruns the source papers. Each module gives one table of docs/validation.md."""
