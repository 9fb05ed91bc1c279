"""Search spaces: axes, the rules between them, and the settings that they allow."""
