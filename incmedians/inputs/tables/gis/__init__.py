"""From GIS formats, GeoDataFrames and Parquet to a `Sheet`."""
