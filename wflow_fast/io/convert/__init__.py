"""The third step of reading: from raw cells to numbers and times."""
