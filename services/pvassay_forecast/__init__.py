"""The forecast service: calibrations, weather, forecasts and their scores."""
