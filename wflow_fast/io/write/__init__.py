"""Writing: `items` chooses what a file holds, `formats` spells it, and `output` stores it."""
