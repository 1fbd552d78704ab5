"""Readers of users' files: jobs, structures and orbital tables."""
