"""The named laws. Each gives its definition, and general methods derive the rest."""
