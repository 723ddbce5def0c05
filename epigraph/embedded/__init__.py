"""The whole service on one machine, with PostgreSQL and Valkey from wheels."""
