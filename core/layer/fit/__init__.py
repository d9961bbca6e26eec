"""From a survey to a fitted layer: assess it, fit it from coarse to fine, and judge the fit."""
