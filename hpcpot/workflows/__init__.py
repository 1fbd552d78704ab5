"""From a user's files to results: the runner that all job kinds share, and a file for each kind."""
