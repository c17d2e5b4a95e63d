"""The data and how they were recorded, down to a row's likelihood."""
