-- One row per variable.
-- Units, grid and climatology of each variable.
--   units: The units that values are stored in; NULL if no file named them.
--   grid_kind: latlon, curvilinear, stations or series.
--   points: Points of the grid.
--   climatology_step: month, day or hour; NULL without a climatology.
select
    $variable as variable, $units as units, $grid_kind as grid_kind, $points::integer as points,
    $climatology_step as climatology_step
