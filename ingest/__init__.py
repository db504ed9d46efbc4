"""Files and xarray objects to canonical grids to partitioned Parquet. The public functions are in `spreadskill`."""
