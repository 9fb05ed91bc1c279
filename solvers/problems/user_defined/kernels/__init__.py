"""The operations of `solvers.kernel.operations` for every kind of genome. They call the user's code by its address."""
