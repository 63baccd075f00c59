"""The small real data sets that scikit-learn installs."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from fwflow.data.dataset import Dataset

_CELL_TRAITS = (
    "radius, texture, perimeter, area, smoothness, compactness, concavity, concave points, "
    "symmetry, fractal dimension"
)


def diabetes() -> Dataset:
    table = _table("diabetes", (442, 11), "diabetes_data_raw.csv.gz", "diabetes_target.csv.gz")
    names = ("age", "sex", "bmi", "bp", *(f"s{i}" for i in range(1, 7)))
    return Dataset("diabetes", table[:, :-1].copy(), table[:, -1].copy(), names)


def breast_cancer() -> Dataset:
    table = _table("breast_cancer", (569, 31), "breast_cancer.csv")
    forms = ("mean {}", "{} error", "worst {}")
    names = tuple(form.format(trait) for form in forms for trait in _CELL_TRAITS.split(", "))
    notes = ("Benign is +1 and malignant is -1.",)
    return Dataset("breast-cancer", table[:, :-1].copy(), 2 * table[:, -1] - 1, names, notes)


def digits() -> Dataset:
    table = _table("digits", (1797, 65), "digits.csv.gz")
    table = table[np.isin(table[:, -1], (4, 9))]
    names = tuple(f"pixel_{row}_{column}" for row in range(8) for column in range(8))
    y = np.where(table[:, -1] == 9, 1.0, -1.0)
    return Dataset("digits", table[:, :-1].copy(), y, names, ("Digit 9 is +1 and 4 is -1.",))


SAMPLES = {"diabetes": diabetes, "breast-cancer": breast_cancer, "digits": digits}


def _table(name: str, shape: tuple[int, int], *files: str) -> np.ndarray:
    """Features and target side by side.

    Importing scikit-learn takes over a second, so its files are read where they lie. That place
    is not a promise of scikit-learn's: if anything is amiss, its own loader is used.
    """
    # The first line of breast_cancer.csv is not data.
    options: dict = {"skiprows": int(name == "breast_cancer")}
    options["delimiter"] = None if name == "diabetes" else ","
    try:
        table = np.column_stack([np.loadtxt(_folder() / file, **options) for file in files])
        if table.shape == shape:
            return table
    except (OSError, ValueError):
        pass
    from sklearn import datasets

    raw = {"scaled": False} if name == "diabetes" else {}
    return np.column_stack(getattr(datasets, f"load_{name}")(return_X_y=True, **raw))


def _folder() -> Path:
    spec = find_spec("sklearn")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("scikit-learn")
    return Path(spec.origin).parent / "datasets" / "data"
