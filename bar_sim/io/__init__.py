"""Users' files and the open data sets. Nothing here fits anything."""
