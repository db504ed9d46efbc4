-- One row per reference and truth.
select
    (row_number() over (order by r.reference, t.truth))::utinyint as experiment,
    reference::enum('control', 'mean') as reference,
    truth::enum('observed', 'perfect', 'perfect_excluded') as truth,
    reference = 'mean' as around_mean,
    truth != 'observed' as perfect,
    truth = 'perfect_excluded' as excluded
from (values ('control'), ('mean')) as r (reference),
    (values ('observed'), ('perfect'), ('perfect_excluded')) as t (truth)
