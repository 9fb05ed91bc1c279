"""Plain values of a study, which import nothing else of it: keys, budgets, axes and expressions."""
