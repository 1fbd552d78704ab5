"""Readers of users' files: jobs, structures, tables, pseudopotentials and pw.x runs."""
