"""Reading a study: from its file and the command line to a checked `Study`."""
