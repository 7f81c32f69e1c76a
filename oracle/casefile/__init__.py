"""Reading and checking case files."""

from oracle.casefile.files import bundled_folder, load_case, load_cases
from oracle.casefile.keys import schema
from oracle.casefile.reader import read_case

__all__ = ["bundled_folder", "load_case", "load_cases", "read_case", "schema"]
