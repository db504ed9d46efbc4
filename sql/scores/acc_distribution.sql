-- One row per model, variable, region, period, lead, reference, truth, quantity and bin that is not empty.
-- Distributions of anomaly correlations over cases and members (Buizza).
--   quantity: spread (members against the reference), reference_skill or member_skill (against the truth).
--   acc_from: Lower edge of the bin, included.
--   acc_to: Upper edge of the bin, 0.05 higher; the last bin includes 1.
--   frequency: Share of the values that are in this bin.
with correlations as (
    select region, init, lead, reference, truth, 'spread' as quantity, spread_acc as acc from member_case
    union all
    select region, init, lead, reference, truth, 'member_skill', skill_acc from member_case
    union all
    select region, init, lead, reference, truth, 'reference_skill', skill_acc from spread_skill_case
),

by_stratum as (
    select region, stratum, lead, reference, truth, quantity, least(floor(acc * 20), 19)::integer as bin, count(*) as n
    from correlations
    join init_stratum using (init)
    where acc is not null
    group by all
),

by_period as (
    select region, period, lead, reference, truth, quantity, bin, sum(n) as n
    from by_stratum
    join stratum_period using (stratum)
    group by all
)

select
    region, period, lead, reference, truth, quantity,
    bin / 20 as acc_from,
    (bin + 1) / 20 as acc_to,
    cases,
    n / sum(n) over (partition by region, period, lead, reference, truth, quantity) as frequency
from by_period
join spread_skill using (region, period, lead, reference, truth)
order by region, period, lead, reference, truth, quantity, bin
