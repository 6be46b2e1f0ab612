"""A plant over its whole life, as it fouls, is cleaned and is renewed."""
