"""Values that plain NumPy gave for public forecasts, to the six digits that were written down."""

import numpy as np
import pandas as pd
import pytest
from support.ensembles import Forecast, World
from support.reference_spread import CELLS

import spreadskill
from spreadskill.reports.data.scores import Scores
from spreadskill.reports.html.findings.table import findings, read_groups

SPOT = "lat = 11 and lon = -77"
CARIBBEAN = [
    (
        "skill",
        "seas5",
        "true",
        {"mse": (1.77430, 1.66841), "bias": (-0.483167, -0.237602), "msss": (-2.71008, -2.40984)},
    ),
    ("skill", "seas5", "true", {"ac2": (0.0672758, 0.0572862), "cb2": (2.42311, 2.50885)}),
    ("skill", "seas5", "true", {"ub2": (0.508434, 0.120882), "cv2": (0.0415596, 0.0476900)}),
    ("skill", "seas5", "true", {"crps": (0.988921, 0.883552), "crps_fair": (0.984419, 0.875542)}),
    ("saturation", "seas5", "true", {"mse_upper": (1.81988, 1.81479), "mse_lower": (1.77240, 1.66231)}),
    ("saturation", "seas5", "true", {"rho": (0.973907, 0.915980)}),
    ("ensemble_size", "seas5", "size = 10", {"mse": (1.78118, 1.68196), "msss_theory": (-1.09297, -1.03995)}),
    ("ensemble_size", "seas5", "size = 10", {"sir": (0.0425334, 0.146393)}),
    ("capture", "seas5", "true", {"outside": (0.828877, 0.636451)}),
    (
        "contingency",
        "seas5",
        "reference = 'control' and truth = 'observed' and measure = 'acc'",
        dict(zip(CELLS, [(83, 95), (143, 134), (128, 116), (78, 87)], strict=True)),
    ),
    ("error_budget", "seas5", "true", {"local_bias_share": (0.863669, 0.856109)}),
    ("climate_skill", "seas5", "true", {"crps_climate": (0.381675, 0.385797), "crpss_fair": (-1.65451, -1.33492)}),
    ("climate_skill", "seas5", "true", {"rpss_fair": (-0.791516, -0.618504)}),
    ("brier", "seas5", "threshold = 'warm'", {"brier_skill_climate": (-0.661169, -0.630990)}),
    ("skill", "debiased", "true", {"msss": (0.500492, 0.514897), "ac2": (0.490551, 0.493391)}),
    ("climate_skill", "debiased", "true", {"crpss": (0.243454, 0.286409), "crpss_fair": (0.233507, 0.287180)}),
    ("climate_skill", "debiased", "true", {"rpss_fair": (0.350595, 0.343493)}),
    ("skill_map", "debiased", SPOT, {"rmse": (0.179654, 0.251690), "ac": (0.869644, 0.738573)}),
    ("skill_map", "debiased", SPOT, {"crpss_fair": (0.503150, 0.304761)}),
    ("skill", "mapped", "true", {"msss": (0.439115, 0.498595)}),
    ("climate_skill", "mapped", "true", {"crpss_fair": (0.230987, 0.287853), "rpss_fair": (0.346864, 0.332740)}),
    ("members_needed", "debiased", "level = 0.95", {"by_skill": (4, 12)}),
    ("capture_by_size", "debiased", "size = 10", {"capture_rate": (0.511181, 0.705517)}),
    ("capture_by_size", "debiased", "size = 100", {"capture_rate": (0.740514, 0.919290)}),
    ("capture", "debiased", "true", {"outside": (0.380767, 0.177583)}),
    ("saturation", "debiased", "true", {"rho": (0.838694, 0.612317)}),
]


def build(root):
    spreadskill.build(root, workers=1)
    return spreadskill.Warehouse(root)


def six_digits(warehouse, relation, column, leads, where="true"):
    rows = warehouse.sql(f"from {relation} where period = 'all' and {where}")
    rows = (rows[rows.region == "all"] if "region" in rows else rows).set_index("lead")
    return tuple(float(f"{rows[column][lead]:.6g}") for lead in leads)


@pytest.fixture(scope="module")
def caribbean(data, tmp_path_factory):
    root, folder = tmp_path_factory.mktemp("caribbean") / "wh", data / "seas5-era5-caribbean"
    spreadskill.ingest_forecast(root, folder / "seas5_caribean.nc", model="seas5", workers=1)
    spreadskill.ingest_observation(root, folder / "era5_caribean.nc", workers=1)
    spreadskill.climatology(root, years="1981-2010", workers=1)
    spreadskill.debias(root, model="seas5", name="debiased", workers=1)
    spreadskill.debias(root, model="seas5", name="mapped", method="quantile", workers=1)
    (root / "warehouse.toml").write_text('[thresholds]\nwarm = { variable = "t2m", above = 300.5 }')
    return build(root)


@pytest.mark.parametrize(("relation", "model", "where", "expected"), CARIBBEAN)
def test_caribbean(caribbean, relation, model, where, expected):
    where = f"model = '{model}' and {where}"
    assert {column: six_digits(caribbean, relation, column, [0, 5], where) for column in expected} == expected


def test_caribbean_findings(caribbean):
    scores = Scores(caribbean)
    chosen = scores.choose({"model": ["seas5", "debiased"]})
    said = findings(scores, read_groups(scores, chosen)).set_index(["model", "topic"]).finding
    for model, topic, words in (
        ("seas5", "skill", "worse than the climate at every lead. The fair CRPSS is −1.33"),
        ("seas5", "largest error", "About 86% of its squared error is a local mean bias at month 0"),
        ("seas5", "spread", "outside the members in 64% to 83% of cases; for a reliable ensemble it would in 8%"),
        ("debiased", "skill", "beats the climate at every lead, by more than chance would. The fair CRPSS is 0.23"),
        ("debiased", "spread", "Its spread is too small at every lead"),
        ("debiased", "members needed", "it needs 4 at month 0 and 12 at month 5. It has 25, enough at every lead"),
    ):
        assert words in said[model, topic]


def test_mediterranean_debiased_forecasts_keep_their_correlation(data, tmp_path):
    folder = data / "cstools-seas5"
    spreadskill.ingest_forecast(tmp_path, folder / "converted_seas5_tas.nc", model="seas5", workers=1)
    spreadskill.ingest_observation(tmp_path, folder / "converted_era5_tas.nc", workers=1)
    spreadskill.climatology(tmp_path, workers=1)
    spreadskill.debias(tmp_path, model="seas5", name="debiased", workers=1)
    warehouse = build(tmp_path)
    assert six_digits(warehouse, "skill", "ac", [0, 1], "model = 'debiased'") == (0.493307, -0.0804477)
    variable = warehouse.sql("from variable_info").variable.item()
    plain = warehouse.sql("from murphy_epstein_from_facts('debiased', ?)", [variable])
    assert list(plain.ac[:2]) == pytest.approx([0.493307, -0.0804477], abs=1e-6)


def test_demeter_pooled_models_capture_what_each_alone_misses(data, tmp_path):
    world, names = World("t2m", [0.0], [0.0]), ["ecmwf", "mf", "ukmo"]
    for name in names:
        table = np.loadtxt(data / "demeter" / f"Proj4_t2m-{name}-JJA-1959-2001.txt")
        inits = pd.DatetimeIndex([f"{year:.0f}-05-01" for year in table[:, 0]])
        world.models[name] = Forecast(inits, [1], list(range(9)), table[:, None, 2:, None], lead_unit="months")
    world.observed = pd.DataFrame(table[:, 1], inits + pd.DateOffset(months=1))
    world.load(tmp_path)
    for name in names:
        spreadskill.debias(tmp_path, model=name, name=f"{name}_debiased", workers=1)
    spreadskill.pool(tmp_path, models=names, name="pooled", workers=1)
    spreadskill.pool(tmp_path, models=[f"{name}_debiased" for name in names], name="pooled_debiased", workers=1)
    warehouse = spreadskill.Warehouse(tmp_path)

    def years_outside(model):
        return warehouse.sql(f"select round(outside * 43, 9) from bounding_box_from_facts('{model}', 't2m')").iloc[0, 0]

    missed = {name: (years_outside(name), years_outside(f"{name}_debiased")) for name in [*names, "pooled"]}
    assert missed == {"ecmwf": (34, 18), "mf": (20, 16), "ukmo": (25, 20), "pooled": (4, 4)}
