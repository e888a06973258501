"""The first step of reading: from any source to a `Table` of raw cells."""
