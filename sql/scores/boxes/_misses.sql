-- One row per region, period and lead: the share of observations that each number of members would miss, up to the
-- smallest ensemble. One member encloses nothing, and is left out.
with ensembles as (
    select region, period, init, lead, members, sum_weight from _full_cases where members > 1
),

curves as (
    select region, period, lead, count(*) as cases, min(members) as held, sum(sum_weight) as total
    from ensembles
    group by all
),

ranks as (
    select region, period, lead, members, rank, sum(sum_lowest) as lowest, sum(sum_highest) as highest
    from rank_sums
    join ensembles using (region, init, lead, members)
    group by all
),

-- The weight of the observations with so many members strictly on one side of them, for either side.
sides as (
    select region, period, lead, members, beyond, sum(weight) as weight
    from (select *, unnest([rank, members - rank]) as beyond, unnest([lowest, highest]) as weight from ranks)
    group by all
),

-- The chance that a draw of `size` members takes only those is C(beyond, size) / C(members, size). Lists over `beyond`
-- spare a row for each group, size and number beyond.
counts as (
    select members, unnest(range(members + 1)) as beyond from (select distinct members from ensembles)
),

draws as (
    select members, size, list(chance order by beyond) as chances
    from (
        select
            *,
            product(greatest(beyond - size + 1, 0) / (members - size + 1))
                over (partition by members, beyond order by size) as chance
        from (select *, unnest(range(1, members + 1)) as size from counts)
    )
    group by all
),

listed_sides as (
    select region, period, lead, members, list(coalesce(weight, 0) order by beyond) as weights
    from (select distinct region, period, lead, members from ranks)
    join counts using (members)
    left join sides using (region, period, lead, members, beyond)
    group by all
),

missed as (
    select region, period, lead, size, sum(list_inner_product(weights, chances)) as weight
    from listed_sides
    join draws using (members)
    group by all
),

listed as (
    select region, period, lead, cases, held, list(coalesce(weight, 0) / total order by size) as misses
    from (select *, unnest(range(1, held + 1)) as size from curves)
    left join missed using (region, period, lead, size)
    group by all
)

select *, _decay(misses) as decay, if(decay > 0, 1, 1 - misses[-1]) as capture_limit from listed
