"""Users' own solvers. Each carries its files, so a worker needs no shared disk."""

from solvers.own.custom import CUSTOM, load_custom_instance
from solvers.own.files import collect_files
from solvers.own.function import Function, find_function
from solvers.own.program import PLACEHOLDERS, Program, find_program

__all__ = [
    "CUSTOM",
    "PLACEHOLDERS",
    "Function",
    "Program",
    "collect_files",
    "find_function",
    "find_program",
    "load_custom_instance",
]
