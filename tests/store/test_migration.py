import numpy as np

from boilermon import Output, Series
from boilermon.store import Store
from tests.store.support import LEDGER


def test_the_furnace_of_old_rows_is_psi_over_clean_psi_and_withheld_without_it(tmp_path):
    fields = {
        "psi": np.array([0.36, 0.36, np.nan]),
        "psi_u95": np.array([0.009, 0.009, np.nan]),
        "psi_quality": np.array(["estimated", "good", "withheld"], object),
        "psi_reason": np.array(["T1", "", "off"], object),
        "psi_clean": np.array([0.45, np.nan, np.nan]),
    }
    with Store(tmp_path, "rig") as store:
        store.commit(LEDGER, Output([Series("boiler", "boiler", np.arange(3.0), fields)]))
        (furnace,) = store.results(kinds=["furnace"])
        (boiler,) = store.results(kinds=["boiler"])
    np.testing.assert_allclose(furnace.fields["cleanliness"], [0.8, np.nan, np.nan])
    np.testing.assert_allclose(furnace.fields["cleanliness_u95"], [0.02, np.nan, np.nan])
    assert list(furnace.fields["cleanliness_quality"]) == ["estimated", "withheld", "withheld"]
    first, second, third = furnace.fields["cleanliness_reason"]
    assert (first, third) == ("T1", "off") and "boilermon calibrate" in second
    np.testing.assert_equal(dict(boiler.fields), fields)
