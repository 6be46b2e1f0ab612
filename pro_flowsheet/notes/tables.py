"""The sentences of what is assumed in reading any table of inputs. `sentences.WARNINGS` includes them."""

OF_A_TABLE = {
    "code_page_assumed": "The table is not UTF-8 text, so {code_page} is assumed for {headers}. No figure depends on "
    "that. If the letters are wrong, give the table's encoding (--encoding).",
    "conductivity_at_25": "{key!r} is converted to a salinity by PHREEQC's conductance of the {water}'s ions at 25 C.",
    "conductivity_raw": "{key!r} is converted to a salinity by PHREEQC's conductance of the {water}'s ions at each "
    "row's own temperature. Most meters compensate to 25 C, which is 2 % for each degree: if yours does, end the "
    "header in 'conductivity at 25 C'.",
    "hidden_rows": "The sheet's hidden or filtered rows are read too: {lines}. Delete them to leave them out.",
    "hidden_columns": "The sheet's hidden columns are read too: {headers}. Delete them to leave them out.",
}
