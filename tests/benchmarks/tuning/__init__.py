"""The scenarios and the tuners of the `tuners` benchmark."""
