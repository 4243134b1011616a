"""The version of the package and of each format that it stores."""

WRISTLAB_VERSION = "1.2.0"

MODEL_FORMAT = 3
FEATURE_TABLE_FORMAT = 1
METRICS_FORMAT = 1
SUMMARY_FORMAT = 1
NIGHTS_AND_DAYS_FORMAT = 1
