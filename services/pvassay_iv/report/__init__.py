"""Reports of translations, campaigns and coefficient fits."""
