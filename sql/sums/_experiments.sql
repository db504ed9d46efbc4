-- One row per reference and truth.
select
    (row_number() over (order by reference, truth))::utinyint as experiment,
    reference, truth,
    reference = 'mean' as around_mean,
    truth != 'observed' as perfect,
    truth = 'perfect_excluded' as excluded
from (values ('control'), ('mean')) as r (reference),
    (values ('observed'), ('perfect'), ('perfect_excluded')) as t (truth)
