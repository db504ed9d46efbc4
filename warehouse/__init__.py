"""Storage, catalogue, settings and running the SQL. The public names are in `spreadskill`."""
