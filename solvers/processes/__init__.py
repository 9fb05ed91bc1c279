"""Running a user's program or function as processes that are measured, limited and ended together."""
