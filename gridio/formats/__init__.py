"""What GDAL does not read of a grid's format, or reads wrongly."""
