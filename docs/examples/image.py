"""A million-pixel image: subtract a dark frame, divide by a flat field, and normalise."""

import numpy as np

import measurand as md

# Simulated counts: a star on an even sky, seen through optics that dim toward the corners.
rng = np.random.default_rng(1)
y, x = np.mgrid[-500:500, -500:500]
radius = np.hypot(x, y)
response = 1 - 0.2 * (radius / 700) ** 2
counts = rng.poisson(100 + response * (1000 + 5000 * np.exp(-(radius**2) / 50)))
dark_frames = rng.poisson(100, (8, 1000, 1000))
flat_counts = rng.poisson(100 + response * 40_000).astype(float)
flat_counts[10, 20] = np.nan  # a dead pixel

raw = md.uncertain(counts, np.sqrt(counts), label="photon noise")
dark = md.from_readings(dark_frames, axis=0, label="dark frame")
flat = md.uncertain(flat_counts, np.sqrt(flat_counts), label="flat field") - dark
gain = md.uncertain(1.8, 0.02, label="gain")

electrons = gain * (raw - dark) / (flat / np.nanmean(flat))
relative = electrons / np.nanmean(electrons)

print(f"centre pixel: {electrons[500, 500]} electrons, {relative[500, 500]} times the mean")
print(f"median u of the normalised image: {np.nanmedian(relative.u):.4f}")
print(f"fewest degrees of freedom: {np.nanmin(relative.dof):.0f}")
print(f"pixels without a result: {np.isnan(relative).sum()}\n")

aperture, ring = radius < 25, (radius > 40) & (radius < 80)
star = electrons[aperture].sum() - aperture.sum() * electrons[ring].mean()
print(md.budget(star, name="star", unit="electrons"))
