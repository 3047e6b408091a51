import numpy as np

def find(text: np.ndarray, wanted: int, start: int = 0) -> int: ...
def count_lines(text: bytes | np.ndarray) -> int: ...
def split_records(
    text: np.ndarray, separator: int, starts: np.ndarray, lines: np.ndarray, openers: np.ndarray
) -> tuple[int, int, int, bool]: ...
def convert(
    text: np.ndarray,
    starts: np.ndarray,
    separator: int,
    decimal: int,
    opens_word: np.ndarray,
    values: np.ndarray,
    kinds: np.ndarray,
    widths: np.ndarray,
    pending: np.ndarray,
    bounds: np.ndarray,
) -> int: ...
def locate(text: np.ndarray, starts: np.ndarray, separator: int, column: int, bounds: np.ndarray) -> None: ...
def gather(text: np.ndarray, bounds: np.ndarray, separator: int) -> tuple[np.ndarray, np.ndarray, bool]: ...
