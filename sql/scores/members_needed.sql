-- One row per model, variable, region, period, lead and level.
-- How many members are needed: the answers of four methods, side by side.
--   level: The level to reach, from warehouse.toml.
--   by_saturation: Size at which the MSE of the mean exceeds an infinite ensemble's by at most 1 - level.
--   by_sir: The first size whose skill improvement ratio reaches the level; NULL if none of the stored sizes does.
--   by_sir_theory: The same for a perfect model, 1 / (1 - level).
--   by_crps: Size at which the expected CRPS exceeds the fair CRPS by at most 1 - level.
--   by_capture: Size whose range is expected to hold this share of the observations; NULL if no size would.
--   capture_limit: The capture rate that no size exceeds.
with recursive tails as (
    select region, period, lead, sum(if(p > 0, frequency, 0)) as capture_limit, list({'p': p, 'f': frequency}) as bins
    from _rank_quantiles
    where frequency > 0
    group by all
),

-- The largest size that falls short, found one binary digit at a time.
search as (
    select region, period, lead, level, bins, 1 as short, 65536 as step
    from tails, levels
    where _below(level, capture_limit)
    union all
    select * replace (
        if(
            _below(list_sum(list_transform(bins, lambda bin: bin.f * capture_probability(bin.p, short + step))), level),
            short + step,
            short
        ) as short,
        step // 2 as step
    )
    from search
    where step > 0
),

captured as (
    select region, period, lead, level, (short + 1)::bigint as by_capture from search where step = 0
),

improved as (
    select region, period, lead, level, min(size)::bigint as by_sir
    from ensemble_size, levels
    where not _below(sir, level)
    group by all
)

select
    region, period, lead, level, skill.cases, skill.members,
    saturation_size(rho, level) as by_saturation,
    by_sir,
    _round_up(1 / (1 - level)) as by_sir_theory,
    if(crps_fair > 0, _round_up(crps_excess / ((1 - level) * crps_fair)), null) as by_crps,
    by_capture,
    capture_limit
from skill
cross join levels
join _groups using (region, period, lead)
left join saturation using (region, period, lead)
left join tails using (region, period, lead)
left join improved using (region, period, lead, level)
left join captured using (region, period, lead, level)
order by region, period, lead, level
