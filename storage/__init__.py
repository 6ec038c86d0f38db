"""The Zarr store of an experiment: its layout, ledger, lock and provenance.

Three rules keep a store right through any crash. Every object is replaced whole or not at all.
A chunk has one writer, who records its checksum in the ledger afterwards. Only the root's
``zarr.json`` says what the store holds and whether it is complete, and it is written last.

Only `opening` imports Zarr and xarray, so workers start without them.
"""
