"""Studies from start to finish, for scripts, notebooks and the command line alike."""
