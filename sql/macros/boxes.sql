-- Whether a place is in a box, edges included, with room for coordinates that were once float32. Longitudes run from
-- west to east in either convention. A NULL edge sets no bound.
create macro in_box(lat, lon, south, north, west, east) as
    (south is null or lat >= south - 1e-4)
    and (north is null or lat <= north + 1e-4)
    and (
        west is null or east is null or east - west >= 360
        or ((lon - west + 1e-4) % 360 + 360) % 360 <= ((east - west) % 360 + 360) % 360 + 2e-4
    );

-- How the points' bounding-box categories change from one model to another, in all 4 x 4 cells with margins ('all'),
-- over land, sea and both (Weisheimer, Smith and Judd, Tables 2 and 3). share is the fraction of that surface's points.
create macro capture_transitions(from_model, to_model) as table
    with paired as (
        select
            variable, period, lead_window,
            unnest([a.surface, 'all']) as surface,
            a.category as from_category,
            b.category as to_category,
            least(a.cases, b.cases) as cases
        from capture_map as a
        join capture_map as b using (variable, period, lead_window, point)
        where a.model = from_model and b.model = to_model and a.category is not null and b.category is not null
    ),

    counted as (
        select variable, period, lead_window, surface, from_category, to_category, count(*) as n, max(cases) as cases
        from paired
        where surface is not null
        group by all
    ),

    categories as (select unnest(['grey', 'red', 'yellow', 'green', 'all']) as name, unnest(range(5)) as position)

    select
        variable, period, lead_window, surface,
        f.name as from_category,
        t.name as to_category,
        max(cases) as cases,
        sum(n * (f.name in (counted.from_category, 'all') and t.name in (counted.to_category, 'all'))::integer)::bigint
            as points,
        points / sum(n) as share
    from counted, categories as f, categories as t
    group by variable, period, lead_window, surface, f.name, f.position, t.name, t.position
    order by variable, period, lead_window, surface, f.position, t.position;

-- The share of observations outside the ensemble's range, from rows of case_sums grouped by their struct column `key`.
create macro _capture(sums) as table
    select
        unnest(key),
        count(*) as cases,
        min(members) as members,
        sum(sum_outside) / sum(sum_weight) as outside,
        sum(sum_weight * 2 / (members + 1)) / sum(sum_weight) as outside_expected
    from query_table(sums)
    group by key;
