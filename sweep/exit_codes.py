"""What a command's exit code says, apart from 0 and the code of an interrupt."""

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_WORSE = 3
"""`compare --against` found an arm that is clearly worse."""
