"""Station data: covariates, outliers, cross-validation, polygons and scikit-learn."""
