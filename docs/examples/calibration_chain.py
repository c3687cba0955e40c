"""A calibration chain: one process saves a standard, and another uses it twice."""

import subprocess
import sys
import tempfile
from pathlib import Path

import measurand as md


def calibrate(path):
    """The national laboratory compares a working standard with its reference, in grams."""
    reference = md.from_certificate(100.000_12, 0.000_16, k=2, label="reference")
    difference = md.from_readings([0.000_31, 0.000_35, 0.000_28, 0.000_33], label="comparison")
    md.dump({"serial": "W-17", "mass": reference + difference}, path)


def weigh(path, readings, label):
    """A customer weighs a part against the working standard, loading its file afresh."""
    return md.load(path)["mass"] + md.from_readings(readings, label=label)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "standard.json")
        subprocess.run([sys.executable, __file__, path], check=True)
        first = weigh(path, [0.012_41, 0.012_44, 0.012_39, 0.012_42, 0.012_44], "first part")
        second = weigh(path, [0.010_18, 0.010_21, 0.010_17, 0.010_22, 0.010_17], "second part")

    print(f"first      {first:S} g")
    print(f"second     {second:S} g, correlation {md.correlation(first, second):.3f}")
    print(f"sum        {first + second:S} g")
    print(f"difference {first - second:S} g, in which the standard cancels:\n")
    print(md.budget(first - second, name="difference", unit="g"))


if __name__ == "__main__":
    if sys.argv[1:]:
        calibrate(sys.argv[1])
    else:
        main()
