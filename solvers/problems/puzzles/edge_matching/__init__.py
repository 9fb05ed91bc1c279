"""Edge matching: square pieces on a rectangle, so that touching sides have one colour. Eternity II is the 16x16."""
