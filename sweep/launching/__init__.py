"""The launch loop, what it shows, and detached launches."""
