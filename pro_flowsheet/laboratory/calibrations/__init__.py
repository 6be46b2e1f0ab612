"""Keys of a case from tests of a whole module or plant."""
