"""The points of a grid or a table, the keys that they change, and their results as rows."""
