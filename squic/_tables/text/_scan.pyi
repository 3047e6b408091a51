import numpy as np

def split_records(
    text: bytearray, separator: int, starts: np.ndarray, lines: np.ndarray
) -> tuple[int, int, int]: ...
def convert(
    text: bytearray,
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
def locate(text: bytearray, starts: np.ndarray, separator: int, column: int, bounds: np.ndarray) -> None: ...
