-- One row per region, period, lead and quantile: the share of observations that lie so far into the ensemble's tail.
-- Histograms of different ensemble sizes count by their weight. One member says nothing of quantiles.
with sizes as (
    select
        region, period, lead, members,
        sum(sum_weight) / sum(sum(sum_weight)) over (partition by region, period, lead) as part,
        (sum(count(*)) over (partition by region, period, lead))::bigint as cases
    from _period_sums
    where members > 1
    group by region, period, lead, members
)

select region, period, lead, sizes.cases, least(rank, members - rank) / members as p, sum(part * frequency) as frequency
from rank_histogram
join sizes using (region, period, lead, members)
group by all
