# One Zarr store for each experiment, under the working directory.
url: results/${name}.zarr
keep_samples: false
